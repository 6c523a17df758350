version: 1
listen: ["ssl://:8883"]
tls: {cert: broker.crt, key: broker.key, client_ca: ca.crt}
identities: identities
