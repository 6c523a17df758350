package site

import (
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/veriloop/veriloop/internal/files"
)

// RenewBroker gives the broker a new certificate, for its old names and the hosts,
// and moves the old one under revoked/. Clients trust the authority, so they need
// nothing new. The key stays, so that one file changes, and at once.
func (f Folder) RenewBroker(hosts []string) (*x509.Certificate, error) {
	if err := checkHosts(hosts); err != nil {
		return nil, err
	}
	issuer, err := f.authority()
	if err != nil {
		return nil, err
	}
	path := f.path("broker", brokerCertFile)
	old, err := loadKeyPair(path, f.path("broker", brokerKeyFile))
	if err != nil {
		return nil, err
	}
	names := Hosts(old.Leaf)
	for _, host := range hosts {
		if !slices.Contains(names, host) {
			names = append(names, host)
		}
	}
	der, err := sign(brokerTemplate(names), leafYears, old.PrivateKey.(crypto.Signer), &issuer)
	if err != nil {
		return nil, err
	}
	archive, err := f.newArchive("broker")
	if err != nil {
		return nil, err
	}
	if err := files.WriteNew(filepath.Join(archive, brokerCertFile), certificatePEM(old.Leaf.Raw), files.Public); err != nil {
		return nil, err
	}
	draft := f.path("broker", "."+filepath.Base(archive))
	if err := files.WriteNew(draft, certificatePEM(der), files.Public); err != nil {
		return nil, err
	}
	defer os.Remove(draft)
	if err := os.Chmod(draft, files.Public); err != nil { // the broker may run as another user
		return nil, err
	}
	if err := os.Rename(draft, path); err != nil {
		return nil, err
	}
	return x509.ParseCertificate(der)
}

// Hosts returns the names and addresses that a certificate is for.
func Hosts(c *x509.Certificate) []string {
	hosts := slices.Clone(c.DNSNames)
	for _, ip := range c.IPAddresses {
		hosts = append(hosts, ip.String())
	}
	return hosts
}

// A renewable is a server's certificate that follows its files. While they are
// unusable, as halfway through a copy, it stays as it was.
type renewable struct {
	certPath, keyPath string

	mu    sync.Mutex
	stamp string
	pair  *tls.Certificate
}

func (r *renewable) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if now := stamp(r.certPath) + stamp(r.keyPath); now != r.stamp {
		if pair, err := loadKeyPair(r.certPath, r.keyPath); err == nil {
			r.stamp, r.pair = now, &pair
		} else if r.pair == nil {
			return nil, err
		}
	}
	return r.pair, nil
}
