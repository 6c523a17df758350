package site

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"strings"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files"
)

const natsConfigFile, natsUsersFile = "nats.conf", "nats-users.conf"

// natsConfig takes the addresses of the routes.
const natsConfig = `# One node of a NATS cluster. In this folder, run: nats-server -c nats.conf -n NAME
# Every node has the same files, and a NAME of its own.

max_payload: 4MB

# Until the nodes give up a peer or a worker that has gone silent, they go on sending
# it requests. These make that 0.3 to 0.45 s. A machine that stalls for so long is
# given up too, and connects again.
ping_interval: "150ms"
ping_max: 2

# Workers.
port: 4222
tls {cert_file: "broker.crt", key_file: "broker.key"}

# Robots. MQTT keeps its sessions and retained messages in JetStream.
mqtt {
  port: 8883
  tls {cert_file: "broker.crt", key_file: "broker.key"}
  stream_replicas: 3
}
jetstream {store_dir: "jetstream"}

# Routes have an authority of their own, so that no client's certificate opens one.
cluster {
  name: "veriloop"
  port: 6222
  no_advertise: true
  tls {cert_file: "route.crt", key_file: "route.key", ca_file: "route-ca.crt"}
  routes: [%s]
}

http: "127.0.0.1:8222"

include "nats-users.conf"
`

// leastNodes is how many nodes JetStream needs to outlive one of them.
const leastNodes = 3

// NATSConfig returns the path of the configuration of a cluster's nodes.
func (f Folder) NATSConfig() string { return f.path("broker", natsConfigFile) }

// HasCluster reports whether CreateCluster has been called for the folder.
func (f Folder) HasCluster() bool { return exists(f.NATSConfig()) }

// CheckNodes returns an error unless these hosts can be a cluster.
func CheckNodes(nodes []string) error {
	distinct := map[string]bool{}
	for _, node := range nodes {
		distinct[node] = true
	}
	if len(distinct) < max(len(nodes), leastNodes) {
		return fmt.Errorf("a cluster needs at least %d nodes, each on a host of its own", leastNodes)
	}
	return CheckHosts(nodes)
}

// CreateCluster adds to the broker's folder what NATS nodes on those hosts need,
// except their users. The nodes show clients the broker's certificate.
func (f Folder) CreateCluster(nodes []string) error {
	ca, err := issue(authorityTemplate(), caYears, nil)
	if err != nil {
		return err
	}
	issuer, err := tls.X509KeyPair(ca.cert, ca.key) // whose key is not kept
	if err != nil {
		return err
	}
	template := leafTemplate("Veriloop route", x509.ExtKeyUsageServerAuth, nodes...)
	template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageClientAuth)
	route, err := issue(template, caYears, &issuer)
	if err != nil {
		return err
	}
	var routes []string
	for _, node := range nodes {
		routes = append(routes, "nats://"+net.JoinHostPort(node, "6222"))
	}
	for _, content := range []file{
		{"route-ca.crt", ca.cert, files.Public}, {"route.crt", route.cert, files.Public}, {"route.key", route.key, files.Secret},
		{natsConfigFile, fmt.Appendf(nil, natsConfig, quoted(routes)), files.Public},
	} {
		if err := files.WriteNew(f.path("broker", content.name), content.data, content.mode); err != nil {
			return err
		}
	}
	return nil
}

// WriteUsers gives a cluster the identities that have a password. NATS would know a
// certificate only by its name, and so could not tell a revoked one from its successor.
func (f Folder) WriteUsers() error {
	identities, err := loadIdentities(f.identities())
	if err != nil {
		return err
	}
	config := []byte("# veriloop provision writes this file anew from the folder identities.\nauthorization {\n  users: [\n")
	for _, id := range identities {
		if id.PasswordHash != "" {
			config = append(config, natsUser(id)...)
		}
	}
	return files.Replace(f.path("broker", natsUsersFile), append(config, "  ]\n}\n"...), files.Public)
}

// natsUser follows the rules of Veriloop's broker. Only a worker may speak NATS
// itself: under MQTT, no client can join the workers' queue group.
func natsUser(id broker.Identity) string {
	var publish, subscribe []string
	protocol := "MQTT"
	switch id.Role {
	case broker.RoleCloud:
		protocol, publish, subscribe = "STANDARD", []string{"plant.*.resp"}, []string{"plant.*.req", "plant.*.team.*"}
	case broker.RoleObserver:
		publish, subscribe = []string{"inspect.>"}, []string{"plant.>", "inspect.>"}
	case broker.RoleRobot:
		robots := id.Robots
		if len(robots) == 0 {
			robots = []string{id.Name}
		}
		for _, robot := range robots {
			own := "plant." + robot
			publish = append(publish, own+".req", own+".status", own+".team.*")
			subscribe = append(subscribe, own, own+".>")
		}
	}
	return fmt.Sprintf("    {user: %q, password: %q, allowed_connection_types: [%q],\n     permissions: {publish: [%s], subscribe: [%s]}}\n",
		id.Name, id.PasswordHash, protocol, quoted(publish), quoted(subscribe))
}

func quoted(words []string) string { return `"` + strings.Join(words, `", "`) + `"` }
