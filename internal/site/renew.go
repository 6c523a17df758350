package site

import (
	"crypto"
	"crypto/x509"
	"errors"
	"io/fs"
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
	if err := CheckHosts(hosts); err != nil {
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
	if err := keepCopy(path, archive); err != nil {
		return nil, err
	}
	if err := replacePublic(path, certificatePEM(der)); err != nil {
		return nil, err
	}
	return x509.ParseCertificate(der)
}

// Renew gives a client a new certificate at each of its clouds, and keeps the old files
// under revoked/. Its other keys and its password stay.
func (f Folder) Renew(name string) error {
	for _, a := range f.storedAccounts(name) {
		if err := a.renew(name); err != nil {
			return err
		}
	}
	return nil
}

// renew writes the identity last. A broker that follows it then cuts the client off, and
// the client comes back with its new files.
func (a account) renew(name string) error {
	identity := a.cloud.identity(name)
	id, err := loadIdentity(identity)
	if err != nil {
		return err
	}
	contents, err := a.certify(&id)
	if err != nil {
		return err
	}
	archive, err := a.cloud.newArchive(name)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(a.dir, 0o700); err != nil { // it may have been moved to its client
		return err
	}
	for _, c := range contents {
		path := filepath.Join(a.dir, c.name)
		if err := keepCopy(path, archive); err != nil {
			return err
		}
		if err := files.Replace(path, c.data, c.mode); err != nil {
			return err
		}
	}
	if err := keepCopy(identity, archive); err != nil {
		return err
	}
	return replacePublic(identity, marshalIdentity(id))
}

// keepCopy copies a file into an archive, if there is such a file.
func keepCopy(path, archive string) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return files.WriteNew(filepath.Join(archive, filepath.Base(path)), data, files.Secret)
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
