package site

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/pemfile"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/wire"
)

// passwordCost is low, so that a whole fleet can reconnect at once. Generated
// passwords have 128 random bits, and need no stretching.
const passwordCost = bcrypt.MinCost

const brokerCertFile, brokerKeyFile = "broker.crt", "broker.key"

// A Folder holds a fleet's secrets:
//
//	ca/             the authority; needed only to add clients and to renew
//	broker/         all that the broker needs, with identities/NAME.yaml
//	clients/NAME/   all that one client needs
//	team/           the team's key, if the robots are one; needed only to add robots
//	revoked/        what has been revoked or replaced
type Folder string

func (f Folder) path(parts ...string) string {
	return filepath.Join(append([]string{string(f)}, parts...)...)
}

// BrokerConfig returns the path of the broker's configuration.
func (f Folder) BrokerConfig() string { return f.path("broker", "broker.yaml") }

// Client returns the path of a client's folder.
func (f Folder) Client(name string) string { return f.path("clients", name) }

func (f Folder) identity(name string) string { return f.path("broker", "identities", name+".yaml") }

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

func checkHosts(hosts []string) error {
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
	if err := checkHosts(hosts); err != nil {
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
	return os.Mkdir(f.path("broker", "identities"), 0o700)
}

func (f Folder) authority() (tls.Certificate, error) {
	return pemfile.KeyPair(f.path("ca", caFile), f.path("ca", "ca.key"))
}

// A Client is one to be added.
type Client struct {
	Name     string
	Role     broker.Role
	Robots   []string // makes it a gateway for these, with no Paillier key
	Password bool     // besides its certificate
	KeyBits  int
}

// Has reports whether there is a client of that name.
func (f Folder) Has(name string) bool { return exists(f.identity(name)) || exists(f.Client(name)) }

// CheckChange returns an error unless all of revoke can be revoked, and then all
// of add added. It comes before Revoke and Add.
func (f Folder) CheckChange(revoke []string, add []Client) error {
	present := map[string]bool{} // where the change has overtaken the disk
	has := func(name string) bool {
		if is, changed := present[name]; changed {
			return is
		}
		return f.Has(name)
	}
	for _, name := range revoke {
		if wire.CheckID(name) != nil || !has(name) {
			return fmt.Errorf("%s has no client named %.70q", f, name)
		}
		present[name] = false
	}
	for _, c := range add {
		id := broker.Identity{Name: c.Name, Role: c.Role, Robots: c.Robots, Certificate: strings.Repeat("0", 2*sha256.Size)}
		if err := id.Validate(); err != nil {
			return err
		}
		if has(c.Name) {
			return fmt.Errorf("%s already exists in %s, and is never overwritten\nhint: to replace its keys, revoke it and add it again", c.Name, f)
		}
		present[c.Name] = true
	}
	if len(add) > 0 && f.Exists() {
		_, err := f.authority()
		return err
	}
	return nil
}

// Add writes a client's folder, and then its identity for the broker.
func (f Folder) Add(ctx context.Context, c Client) error {
	issuer, err := f.authority()
	if err != nil {
		return err
	}
	cert, err := issue(leafTemplate(c.Name, x509.ExtKeyUsageClientAuth), leafYears, &issuer)
	if err != nil {
		return err
	}
	contents := []file{{caFile, certificatePEM(issuer.Leaf.Raw), files.Public}, {certFile, cert.cert, files.Public}, {certKeyFile, cert.key, files.Secret}}
	identity := fmt.Appendf(nil, "version: 1\nname: %q\nrole: %s\ncertificate: \"%x\"\n", c.Name, c.Role, sha256.Sum256(cert.der))
	if len(c.Robots) > 0 {
		identity = fmt.Appendf(identity, "robots: [\"%s\"]\n", strings.Join(c.Robots, `", "`))
	} else if c.Role == broker.RoleRobot {
		key, err := scheme.GenerateKey(ctx, c.KeyBits)
		if err != nil {
			return err
		}
		contents = append(contents, file{paillierFile, key.Marshal(), files.Secret})
		if f.HasCluster() { // NATS lets any user cut off a client whose id it knows
			contents = append(contents, file{clientIDFile, []byte(c.Name + "-" + rand.Text() + "\n"), files.Secret})
		}
	}
	if c.Password {
		password := rand.Text()
		hash, err := bcrypt.GenerateFromPassword([]byte(password), passwordCost)
		if err != nil {
			return err
		}
		contents = append(contents, file{passwordFile, []byte(password + "\n"), files.Secret})
		identity = fmt.Appendf(identity, "password_hash: %q\n", hash)
	}
	if err := writeDir(f.Client(c.Name), contents...); err != nil {
		return err
	}
	return files.WriteNew(f.identity(c.Name), identity, files.Public)
}

// Revoke moves a client's identity and folder under revoked/, and returns where.
func (f Folder) Revoke(name string) (string, error) {
	archive, err := f.newArchive(name)
	if err != nil {
		return "", err
	}
	for _, path := range []string{f.identity(name), f.Client(name)} {
		if err := os.Rename(path, filepath.Join(archive, filepath.Base(path))); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
	}
	return archive, nil
}

func (f Folder) newArchive(name string) (string, error) {
	if err := os.MkdirAll(f.path("revoked"), 0o700); err != nil {
		return "", err
	}
	return os.MkdirTemp(f.path("revoked"), name+time.Now().Format("-2006-01-02-"))
}
