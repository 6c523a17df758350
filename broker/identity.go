package broker

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"

	"github.com/mochi-mqtt/server/v2/packets"
	"golang.org/x/crypto/bcrypt"

	"github.com/veriloop/veriloop/shared/wire"
)

// A Role is a set of rights.
type Role string

// The roles.
const (
	RoleRobot    Role = "robot"    // its own topics only
	RoleCloud    Role = "cloud"    // reads requests and writes replies
	RoleObserver Role = "observer" // reads everything, and writes inspect/
)

// maxRobotConnections keeps one robot from using up the broker's connections.
const maxRobotConnections = 8

// An Identity is a client that may connect, by password or by certificate.
type Identity struct {
	Name string // the user name, and the certificate's common name
	Role Role
	// Robots lists the ids that a robot identity speaks for, such as those
	// behind a gateway's bridge. The default is Name.
	Robots []string

	PasswordHash string // bcrypt
	Certificate  string // its SHA-256 fingerprint, in hexadecimal
}

// Validate returns an error if the broker could not use the identity.
func (id Identity) Validate() error {
	for _, name := range append([]string{id.Name}, id.Robots...) {
		if err := wire.CheckID(name); err != nil {
			return err
		}
	}
	_, hashErr := bcrypt.Cost([]byte(id.PasswordHash))
	switch {
	case id.Role != RoleRobot && id.Role != RoleCloud && id.Role != RoleObserver:
		return fmt.Errorf("the role of %s must be robot, cloud or observer, not %.20q", id.Name, id.Role)
	case id.Role != RoleRobot && len(id.Robots) > 0:
		return fmt.Errorf("%s lists robots, but its role is %s", id.Name, id.Role)
	case id.PasswordHash == "" && id.Certificate == "":
		return fmt.Errorf("%s needs a password hash or a certificate", id.Name)
	case id.PasswordHash != "" && hashErr != nil:
		return fmt.Errorf("the password hash of %s is not bcrypt", id.Name)
	case id.Certificate != "" && len(id.fingerprint()) != sha256.Size:
		return fmt.Errorf("the certificate of %s is not a SHA-256 fingerprint", id.Name)
	}
	return nil
}

func (id Identity) fingerprint() []byte {
	sum, _ := hex.DecodeString(strings.ReplaceAll(id.Certificate, ":", "")) // short if malformed
	return sum
}

// SetIdentities replaces who may connect, and cuts off every client whose
// identity is gone or has changed.
func (b *Broker) SetIdentities(ids []Identity) error {
	byName := map[string]*Identity{}
	for _, id := range ids {
		if err := id.Validate(); err != nil {
			return err
		}
		if byName[id.Name] != nil {
			return fmt.Errorf("two identities are named %s", id.Name)
		}
		byName[id.Name] = &id
	}
	for _, s := range b.directory.replace(byName) {
		b.log.Info("cut off a client whose identity changed", "identity", s.identity.Name)
		s.disconnect(packets.ErrNotAuthorized)
	}
	return nil
}

// identify returns who a client has proved to be, or nil for an anonymous one.
func (b *Broker) identify(s *session, name string, password []byte) (*Identity, error) {
	d := &b.directory
	prove := func() (*Identity, error) { return d.byPassword(s, name, password) }
	if s.certificate != nil {
		name = s.certificate.Subject.CommonName
		prove = func() (*Identity, error) { return d.byCertificate(s.certificate) }
	} else if b.config.Access != IdentifiedOnly && d.find(name) == nil {
		return nil, nil
	}
	known := d.find(name)
	id, err := prove()
	if err == nil || b.config.Refresh == nil || b.refreshes.Wait(s.socket.closed) != nil {
		return id, err
	}
	b.config.Refresh(b)
	if reflect.DeepEqual(known, d.find(name)) {
		return nil, err
	}
	return prove()
}

// A directory holds the identities and their open sessions.
type directory struct {
	hashing sync.Mutex // password guesses get one core at most

	mu       sync.Mutex
	byName   map[string]*Identity
	sessions map[string]map[*session]bool
}

func (d *directory) replace(byName map[string]*Identity) (stale []*session) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.byName = byName
	for name, sessions := range d.sessions {
		for s := range sessions {
			if !reflect.DeepEqual(s.identity, byName[name]) {
				stale = append(stale, s)
			}
		}
	}
	return stale
}

func (d *directory) find(name string) *Identity {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.byName[name]
}

func (d *directory) byCertificate(c *x509.Certificate) (*Identity, error) {
	id, sum := d.find(c.Subject.CommonName), sha256.Sum256(c.Raw)
	if id == nil || string(id.fingerprint()) != string(sum[:]) {
		return nil, fmt.Errorf("the certificate of %.64q is unknown or revoked", c.Subject.CommonName)
	}
	return id, nil
}

func (d *directory) byPassword(s *session, name string, password []byte) (*Identity, error) {
	if id := d.find(name); id != nil && id.PasswordHash != "" {
		d.hashing.Lock()
		defer d.hashing.Unlock()
		if s.socket.closed.Err() == nil && bcrypt.CompareHashAndPassword([]byte(id.PasswordHash), password) == nil {
			return id, nil
		}
	}
	return nil, fmt.Errorf("no such user or wrong password for %.64q", name)
}

// join records s as a session of id.
func (d *directory) join(s *session, id *Identity) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case !reflect.DeepEqual(id, d.byName[id.Name]):
		return errors.New("the identity has just changed")
	case id.Role == RoleRobot && len(d.sessions[id.Name]) >= maxRobotConnections:
		return fmt.Errorf("%s already has %d connections", id.Name, maxRobotConnections)
	case d.sessions == nil:
		d.sessions = map[string]map[*session]bool{}
	}
	if d.sessions[id.Name] == nil {
		d.sessions[id.Name] = map[*session]bool{}
	}
	s.identity, d.sessions[id.Name][s] = id, true
	return nil
}

func (d *directory) leave(s *session) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if s.identity != nil {
		delete(d.sessions[s.identity.Name], s)
	}
}
