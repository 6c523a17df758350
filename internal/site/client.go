package site

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/crypto/bcrypt"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/wire"
)

// passwordCost is low, so that a whole fleet can reconnect at once. Generated
// passwords have 128 random bits, and need no stretching.
const passwordCost = bcrypt.MinCost

// A Client is one to be added.
type Client struct {
	Name     string
	Role     broker.Role
	Robots   []string // makes it a gateway for these, with no Paillier key
	Password bool     // besides its certificate
	KeyBits  int
}

// An account is a client at one cloud.
type account struct {
	cloud Folder // which has its authority and its identity
	dir   string // of its credentials
}

// accounts returns a client's account at each cloud, from the first. Only a robot has
// more than one: each cloud has workers and observers of its own.
func (f Folder) accounts(name string, role broker.Role) []account {
	accounts := []account{{f, f.Client(name)}}
	if role == broker.RoleRobot {
		for i, cloud := range f.Spares() {
			accounts = append(accounts, account{cloud, filepath.Join(f.Client(name), spareName(i))})
		}
	}
	return accounts
}

// storedAccounts is accounts for a client that has been added. It goes by the other
// clouds' identities, as that of the first may be unreadable.
func (f Folder) storedAccounts(name string) []account {
	return slices.DeleteFunc(f.accounts(name, broker.RoleRobot), func(a account) bool {
		id, err := loadIdentity(a.cloud.identity(name))
		return a.cloud != f && (errors.Is(err, fs.ErrNotExist) || (err == nil && id.Role != broker.RoleRobot))
	})
}

// Has reports whether there is a client of that name.
func (f Folder) Has(name string) bool { return exists(f.identity(name)) || exists(f.Client(name)) }

// CheckChange returns an error unless all of revoke can be revoked, then all of renew
// renewed, and all of add added. It comes before Revoke, Renew and Add.
func (f Folder) CheckChange(revoke, renew []string, add []Client) error {
	for _, name := range slices.Concat(revoke, renew) {
		if first := f.first(); first != f && f.Has(name) && !exists(f.Client(name)) {
			return fmt.Errorf("%s belongs to every cloud, so change it in %s", name, first)
		}
	}
	present := map[string]bool{} // where the change has overtaken the disk
	has := func(name string) bool {
		if is, changed := present[name]; changed {
			return is
		}
		return f.Has(name)
	}
	for i, name := range slices.Concat(revoke, renew) {
		if wire.CheckID(name) != nil || !has(name) {
			return fmt.Errorf("%s has no client named %.70q", f, name)
		}
		present[name] = i >= len(revoke)
	}
	for _, c := range add {
		id := broker.Identity{Name: c.Name, Role: c.Role, Robots: c.Robots, Certificate: strings.Repeat("0", 2*sha256.Size)}
		if err := id.Validate(); err != nil {
			return err
		}
		taken := func(a account) bool { return a.cloud.Has(c.Name) && !slices.Contains(revoke, c.Name) }
		if has(c.Name) || slices.ContainsFunc(f.accounts(c.Name, c.Role), taken) {
			return fmt.Errorf("%s already exists in %s, and is never overwritten\nhint: to replace its certificate, use --renew", c.Name, f)
		}
		present[c.Name] = true
	}
	if len(add)+len(renew) == 0 || !f.Exists() {
		return nil
	}
	for _, cloud := range append(f.Spares(), f) {
		if _, err := cloud.authority(); err != nil {
			return err
		}
	}
	return nil
}

// Add writes a client's credentials, and then its identity for the broker, at each cloud.
func (f Folder) Add(ctx context.Context, c Client) error {
	for _, a := range f.accounts(c.Name, c.Role) {
		if err := a.add(ctx, c); err != nil {
			return err
		}
	}
	return nil
}

func (a account) add(ctx context.Context, c Client) error {
	id := broker.Identity{Name: c.Name, Role: c.Role, Robots: c.Robots}
	contents, err := a.certify(&id)
	if err != nil {
		return err
	}
	if c.Role == broker.RoleRobot && len(c.Robots) == 0 {
		key, err := scheme.GenerateKey(ctx, c.KeyBits)
		if err != nil {
			return err
		}
		contents = append(contents, file{paillierFile, key.Marshal(), files.Secret})
		if a.cloud.HasCluster() { // NATS lets any user cut off a client whose id it knows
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
		id.PasswordHash = string(hash)
	}
	if err := writeDir(a.dir, contents...); err != nil {
		return err
	}
	return files.WriteNew(a.cloud.identity(c.Name), marshalIdentity(id), files.Public)
}

// certify gives the identity a new certificate, and returns the client's files for it.
func (a account) certify(id *broker.Identity) ([]file, error) {
	issuer, err := a.cloud.authority()
	if err != nil {
		return nil, err
	}
	cert, err := issue(leafTemplate(id.Name, x509.ExtKeyUsageClientAuth), leafYears, &issuer)
	id.Certificate = fmt.Sprintf("%x", sha256.Sum256(cert.der))
	return []file{{caFile, certificatePEM(issuer.Leaf.Raw), files.Public}, {certFile, cert.cert, files.Public}, {certKeyFile, cert.key, files.Secret}}, err
}

func marshalIdentity(id broker.Identity) []byte {
	data := fmt.Appendf(nil, "version: 1\nname: %q\nrole: %s\ncertificate: %q\n", id.Name, id.Role, id.Certificate)
	if len(id.Robots) > 0 {
		data = fmt.Appendf(data, "robots: [%s]\n", quoted(id.Robots))
	}
	if id.PasswordHash != "" {
		data = fmt.Appendf(data, "password_hash: %q\n", id.PasswordHash)
	}
	return data
}

// Revoke moves a client's identities and folder under revoked/, and returns where. The
// first cloud comes last, so that a command that fails halfway can be repeated.
func (f Folder) Revoke(name string) (archive string, err error) {
	for _, a := range slices.Backward(f.storedAccounts(name)) {
		if archive, err = a.cloud.newArchive(name); err != nil {
			return "", err
		}
		for _, path := range []string{a.cloud.identity(name), a.cloud.Client(name)} {
			if err := os.Rename(path, filepath.Join(archive, filepath.Base(path))); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return "", err
			}
		}
	}
	return archive, nil
}
