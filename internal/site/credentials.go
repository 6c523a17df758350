package site

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/veriloop/veriloop/internal/files/pemfile"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

// PasswordVariable is the environment variable that may hold a password.
const PasswordVariable = "VERILOOP_PASSWORD"

// The files in a client's folder.
const (
	caFile       = "ca.crt"
	certFile     = "client.crt"
	certKeyFile  = "client.key"
	passwordFile = "password"
	clientIDFile = "client-id"
	paillierFile = "paillier.json"
	teamFile     = "team.json"
)

const maxName = 255

// Credentials name the files by which a client and a broker know each other.
type Credentials struct {
	Dir                    string // a provisioned folder: the default for each file
	CA, Cert, CertKey      string
	Username, PasswordFile string
	ClientID               string   // empty for the client's own choice
	ALPN                   []string // protocols to offer in the TLS handshake
}

func (c Credentials) inDir(name string) string {
	if c.Dir == "" {
		return ""
	}
	path := filepath.Join(c.Dir, name)
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		return ""
	}
	return path
}

// PaillierKey returns the path of the robot's key in Dir, or "".
func (c Credentials) PaillierKey() string { return c.inDir(paillierFile) }

// TeamKey returns the path of the team's key in Dir, or "".
func (c Credentials) TeamKey() string { return c.inDir(teamFile) }

// Robot returns the id of the robot that Dir was provisioned for, or "" if it is
// no robot's folder. A gateway's, which serves several ids, has no Paillier key.
func (c Credentials) Robot() string {
	if c.PaillierKey() == "" {
		return ""
	}
	pair, err := pemfile.KeyPair(c.inDir(certFile), c.inDir(certKeyFile))
	if err != nil || wire.CheckID(pair.Leaf.Subject.CommonName) != nil { // Link reports a bad file
		return ""
	}
	return pair.Leaf.Subject.CommonName
}

// Link returns the configuration for an MQTT broker. A password's user is Username,
// or else user.
func (c Credentials) Link(url, user string) (link.Config, error) {
	if _, err := link.ParseURL(url); err != nil {
		return link.Config{}, err
	}
	return c.link(url, user)
}

// WorkerLink is Link for a worker, which may also speak NATS.
func (c Credentials) WorkerLink(url string) (link.Config, error) { return c.link(url, "cloud") }

func (c Credentials) link(url, user string) (link.Config, error) {
	config := link.Config{URL: url, Username: c.Username, ClientID: c.ClientID}
	addresses, err := link.ParseURLs(url)
	if err != nil {
		return config, err
	}
	if len(c.ClientID) > maxName || !utf8.ValidString(c.ClientID) || slices.ContainsFunc(c.ALPN, func(p string) bool { return p == "" || len(p) > maxName }) {
		return config, fmt.Errorf("--client-id and --alpn take text of 1 to %d bytes", maxName)
	}
	if c.Dir != "" && c.inDir(caFile) == "" {
		return config, fmt.Errorf("%s is not a client's folder: it has no %s", c.Dir, caFile)
	}
	for _, u := range addresses {
		if config.TLS, err = c.tlsFor(u, config.TLS); err != nil {
			return config, err
		}
	}

	if path := c.inDir(clientIDFile); path != "" && c.ClientID == "" && user == c.Robot() {
		content, err := text.Read(path, maxName)
		if err != nil {
			return config, err
		}
		config.ClientID = strings.TrimSpace(content)
	}
	config.Password = os.Getenv(PasswordVariable)
	if path := cmp.Or(c.PasswordFile, c.inDir(passwordFile)); path != "" {
		content, err := text.Read(path, 4<<10)
		if err != nil {
			return config, err
		}
		config.Password = strings.TrimRight(content, "\n")
		if config.Password == "" {
			return config, fmt.Errorf("%s: the password file is empty", path)
		}
	}
	if config.Password != "" {
		if config.Username = cmp.Or(c.Username, user); config.Username == "" {
			return config, errors.New("a password needs --username")
		}
	}
	return config, nil
}

// tlsFor returns the TLS of a list of addresses that has u in it, given that of
// the addresses before u.
func (c Credentials) tlsFor(u *url.URL, before *tls.Config) (*tls.Config, error) {
	certified := c.CA+c.Cert+c.CertKey != ""
	switch {
	case u.Scheme == "ssl" || u.Scheme == "wss" || u.Scheme == "nats+tls", u.Scheme == "nats" && (certified || c.Dir != ""):
		return c.tls()
	case len(c.ALPN) > 0:
		return nil, errors.New("--alpn needs TLS\nhint: use ssl:// or wss://")
	case certified || (c.Dir != "" && c.inDir(passwordFile) == ""):
		return nil, fmt.Errorf("certificates are given, but %s does not use TLS\nhint: use ssl:// or wss://", link.Redact(u.String()))
	}
	return before, nil
}

func (c Credentials) tls() (*tls.Config, error) {
	cert, key := cmp.Or(c.Cert, c.inDir(certFile)), cmp.Or(c.CertKey, c.inDir(certKeyFile))
	if (cert == "") != (key == "") {
		return nil, errors.New("--cert and --cert-key go together")
	}
	config, err := pemfile.ClientTLS(cmp.Or(c.CA, c.inDir(caFile)), cert, key)
	if err != nil {
		return nil, err
	}
	config.NextProtos = c.ALPN
	return config, nil
}
