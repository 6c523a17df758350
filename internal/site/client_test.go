package site

import (
	"crypto/x509"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files/pemfile"
	"github.com/veriloop/veriloop/shared/link"
)

func TestAClientsCertificateCannotPoseAsTheBroker(t *testing.T) {
	r := start(t)
	pair, err := pemfile.KeyPair(filepath.Join(r.Client("eye"), certFile), filepath.Join(r.Client("eye"), certKeyFile))
	check(t, err)
	roots, err := pemfile.Pool(r.path("ca", caFile))
	check(t, err)
	for use, valid := range map[x509.ExtKeyUsage]bool{x509.ExtKeyUsageClientAuth: true, x509.ExtKeyUsageServerAuth: false} {
		if _, err := pair.Leaf.Verify(x509.VerifyOptions{Roots: roots, KeyUsages: []x509.ExtKeyUsage{use}}); (err == nil) != valid {
			t.Errorf("for the use %v: got %v", use, err)
		}
	}
}

func TestOnlyItsOwnerCanReadASecret(t *testing.T) {
	f := Folder(t.TempDir())
	check(t, f.Create(nil, ":0"))
	check(t, f.Spare(0).Create(nil, ":0"))
	check(t, f.Add(t.Context(), Client{Name: "r1", Role: broker.RoleRobot, Password: true, KeyBits: 1024}))
	check(t, f.Renew("r1"))
	secrets := 0
	check(t, filepath.WalkDir(string(f), func(path string, e fs.DirEntry, err error) error {
		if err != nil || (filepath.Ext(path) != ".key" && !slices.Contains([]string{passwordFile, paillierFile}, e.Name())) {
			return err
		}
		secrets++
		info, err := os.Stat(path)
		if err == nil && info.Mode().Perm() != 0o600 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return err
	}))
	if secrets != 12 { // at each cloud: two of its own, three of the robot's, and its old key
		t.Errorf("found %d secrets", secrets)
	}
}

func TestAPasswordServesWhereTheCertificateIsOfAnotherAuthority(t *testing.T) {
	r, dir := start(t), filepath.Join(t.TempDir(), "foreign")
	foreign, err := issue(leafTemplate("ear", x509.ExtKeyUsageClientAuth), 1, nil)
	check(t, err)
	check(t, writeDir(dir, file{certFile, foreign.cert, 0o600}, file{certKeyFile, foreign.key, 0o600}))
	check(t, r.Add(t.Context(), Client{Name: "ear", Role: broker.RoleObserver, Password: true}))
	r.Refresh(r.broker)
	c := Credentials{Dir: r.Client("ear"), Cert: filepath.Join(dir, certFile), CertKey: filepath.Join(dir, certKeyFile)}
	config, err := c.Link(r.broker.URLs()[0], "ear")
	check(t, err)
	l, err := link.Open(config, link.Session{})
	check(t, err)
	defer l.Close()
	check(t, l.Wait(t.Context()))
}
