// Package site is a deployment's files: the broker's configuration, clients'
// credentials, and the folder that `veriloop provision` keeps them in.
package site

import (
	"crypto/tls"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files/pemfile"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

// A Config is a broker's configuration file.
type Config struct {
	broker.Config
	// IdentityDir holds a file for each identity, unless the file lists them.
	IdentityDir string
}

// LoadConfig reads a broker's configuration. If it has no key "identities", the
// broker is anonymous.
func LoadConfig(path string) (Config, error) {
	root, err := yamlfile.Load(path)
	if err != nil {
		return Config{}, err
	}
	root.CheckVersion().Keys("version", "listen", "tls", "identities", "origins", "limits")
	limits := root.Get("limits").Keys("connections", "packet_bytes", "bytes_per_second", "connect_timeout")
	count := func(key string) int { return limits.Get(key).Int(0, 1, math.MaxInt32) }
	c := Config{Config: broker.Config{
		Listeners: root.Get("listen").Texts(), Origins: root.Get("origins").Texts(), TLS: readTLS(root.Get("tls")),
		Limits: broker.Limits{
			Connections: count("connections"), PacketBytes: count("packet_bytes"),
			BytesPerSecond: count("bytes_per_second"), ConnectTimeout: limits.Get("connect_timeout").Duration(0),
		},
	}}
	switch ids := root.Get("identities"); {
	case !ids.Present():
		c.Access = broker.AnonymousOnLoopback
	case ids.IsList():
		for _, n := range ids.Items() {
			c.Identities = append(c.Identities, readIdentity(n))
		}
	default:
		c.IdentityDir = ids.Path()
		c.Identities, err = loadIdentities(c.IdentityDir)
		ids.Fail(err)
	}
	return c, root.Err()
}

func readTLS(n yamlfile.Node) *tls.Config {
	if !n.Keys("cert", "key", "client_ca").Present() {
		return nil
	}
	current, err := pemfile.Follow(n.Get("cert").Path(), n.Get("key").Path())
	n.Fail(err)
	c := &tls.Config{MinVersion: tls.VersionTLS12}
	c.GetCertificate = func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return current(), nil }
	if ca := n.Get("client_ca"); ca.Present() {
		c.ClientCAs, err = pemfile.Pool(ca.Path())
		ca.Fail(err)
	}
	return c
}

func readIdentity(n yamlfile.Node) broker.Identity {
	n.CheckVersion().Keys("version", "name", "role", "robots", "password_hash", "certificate")
	id := broker.Identity{
		Name: n.Get("name").Required().Text(""), Role: broker.Role(n.Get("role").Required().Choice("robot", "cloud", "observer")),
		Robots: n.Get("robots").Texts(), PasswordHash: n.Get("password_hash").Text(""), Certificate: n.Get("certificate").Text(""),
	}
	n.Fail(id.Validate())
	return id
}

func loadIdentities(dir string) (ids []broker.Identity, err error) {
	paths, err := identityFiles(dir)
	for _, path := range paths {
		id, fileErr := loadIdentity(path)
		ids, err = append(ids, id), errors.Join(err, fileErr)
	}
	return ids, err
}

func identityFiles(dir string) (paths []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		if strings.HasSuffix(e.Name(), ".yaml") && !strings.HasPrefix(e.Name(), ".") {
			paths = append(paths, filepath.Join(dir, e.Name()))
		}
	}
	return paths, err
}

func loadIdentity(path string) (broker.Identity, error) {
	root, err := yamlfile.Load(path)
	if err != nil {
		return broker.Identity{}, err
	}
	id := readIdentity(root)
	if name := strings.TrimSuffix(filepath.Base(path), ".yaml"); id.Name != name {
		root.Get("name").Failf("must be %s, like the file", name)
	}
	return id, root.Err()
}
