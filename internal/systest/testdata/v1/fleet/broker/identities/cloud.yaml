version: 1
name: "cloud"
role: cloud
certificate: "a0dc3b40a96d3ffbec15fdddb55e4c44f7c8835bb587467e821bba065b04445b"
password_hash: "$2a$04$rYycWBa7sv9eqLK8ZrIqDe0cfMx.CxGJqqmz992VCrn674Y8emoHK"
