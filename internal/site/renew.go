package site

import (
	"crypto"
	"crypto/x509"
	"os"
	"path/filepath"
	"slices"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/pemfile"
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
	old, err := pemfile.KeyPair(path, f.path("broker", brokerKeyFile))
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
	if err := replacePublic(path, certificatePEM(der)); err != nil {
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

// replacePublic ignores the umask, since the broker may run as another user.
func replacePublic(path string, data []byte) error {
	if err := files.Replace(path, data, files.Public); err != nil {
		return err
	}
	return os.Chmod(path, files.Public)
}
