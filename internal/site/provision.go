package site

import (
	"crypto/tls"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/pemfile"
)

const brokerCertFile, brokerKeyFile = "broker.crt", "broker.key"

// A Folder holds a fleet's secrets:
//
//	ca/             the authority; needed only to add clients and to renew
//	broker/         all that the broker needs, with identities/NAME.yaml
//	clients/NAME/   all that one client needs
//	team/           a team's key and members; then team-2/ and so on
//	cloud-2/        the same for a further, independent cloud; then cloud-3/ and so on
//	revoked/        what has been revoked or replaced
type Folder string

func (f Folder) path(parts ...string) string {
	return filepath.Join(append([]string{string(f)}, parts...)...)
}

// BrokerConfig returns the path of the broker's configuration.
func (f Folder) BrokerConfig() string { return f.path("broker", "broker.yaml") }

// Client returns the path of a client's folder.
func (f Folder) Client(name string) string { return f.path("clients", name) }

func (f Folder) identities() string { return f.path("broker", "identities") }

func (f Folder) identity(name string) string { return filepath.Join(f.identities(), name+".yaml") }

// Exists reports whether the folder has been provisioned.
func (f Folder) Exists() bool { return exists(f.BrokerConfig()) }

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// A file is one to be written.
type file struct {
	name string
	data []byte
	mode fs.FileMode
}

// writeDir makes a folder appear whole, where there was none.
func writeDir(dir string, contents ...file) error {
	if exists(dir) {
		return fmt.Errorf("%s already exists, and is never overwritten", dir)
	}
	if err := os.MkdirAll(filepath.Dir(dir), 0o700); err != nil {
		return err
	}
	draft, err := os.MkdirTemp(filepath.Dir(dir), ".draft-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(draft)
	for _, f := range contents {
		if err := files.WriteNew(filepath.Join(draft, f.name), f.data, f.mode); err != nil {
			return err
		}
	}
	return os.Rename(draft, dir)
}

var hostName = regexp.MustCompile(`^[A-Za-z0-9_]([A-Za-z0-9_.-]*[A-Za-z0-9])?$`)

// CheckHosts returns an error unless each is a host name or an IP address.
func CheckHosts(hosts []string) error {
	for _, host := range hosts {
		if net.ParseIP(host) == nil && !hostName.MatchString(host) {
			return fmt.Errorf("%.80q is not a host name or an IP address", host)
		}
	}
	return nil
}

// Create writes the authority and the broker's files. The broker's certificate is
// for loopback and the hosts, and it listens on listen.
func (f Folder) Create(hosts []string, listen string) error {
	if err := CheckHosts(hosts); err != nil {
		return err
	}
	if _, port, err := net.SplitHostPort(listen); err != nil || port == "" {
		return fmt.Errorf("%.80q is not HOST:PORT", listen)
	}
	if entries, _ := os.ReadDir(string(f)); len(entries) > 0 {
		return fmt.Errorf("%s is neither empty nor a fleet's folder", f)
	}
	ca, err := issue(authorityTemplate(), caYears, nil)
	if err != nil {
		return err
	}
	if err := writeDir(f.path("ca"), file{caFile, ca.cert, files.Public}, file{"ca.key", ca.key, files.Secret}); err != nil {
		return err
	}
	issuer, err := f.authority()
	if err != nil {
		return err
	}
	hosts = append([]string{"localhost", "127.0.0.1", "::1"}, hosts...)
	server, err := issue(brokerTemplate(hosts), leafYears, &issuer)
	if err != nil {
		return err
	}
	config := fmt.Appendf(nil, "version: 1\nlisten: [%q]\ntls: {cert: broker.crt, key: broker.key, client_ca: ca.crt}\nidentities: identities\n", "ssl://"+listen)
	if err := writeDir(f.path("broker"), file{caFile, ca.cert, files.Public}, file{brokerCertFile, server.cert, files.Public},
		file{brokerKeyFile, server.key, files.Secret}, file{"broker.yaml", config, files.Public}); err != nil {
		return err
	}
	return os.Mkdir(f.identities(), 0o700)
}

func (f Folder) authority() (tls.Certificate, error) {
	return pemfile.KeyPair(f.path("ca", caFile), f.path("ca", "ca.key"))
}

func (f Folder) newArchive(name string) (string, error) {
	if err := os.MkdirAll(f.path("revoked"), 0o700); err != nil {
		return "", err
	}
	return os.MkdirTemp(f.path("revoked"), name+time.Now().Format("-2006-01-02-"))
}
