package site

import (
	"crypto/tls"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/shared/link"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A running site has a broker, and the client "eye".
type running struct {
	Folder
	*Watcher
	t      *testing.T
	broker *broker.Broker
}

func start(t *testing.T) running {
	f := Folder(t.TempDir())
	check(t, f.Create([]string{"old.lab"}, "127.0.0.1:0"))
	check(t, f.Add(t.Context(), Client{Name: "eye", Role: broker.RoleObserver}))
	c, err := LoadConfig(f.BrokerConfig())
	check(t, err)
	b, err := broker.New(c.Config)
	check(t, err)
	check(t, b.Start())
	t.Cleanup(b.Close)
	return running{f, &Watcher{Dir: c.IdentityDir, Log: slog.New(slog.DiscardHandler)}, t, b}
}

// connect expects the broker's certificate to be for host.
func (r running) connect(host string) error {
	r.Refresh(r.broker)
	config, err := Credentials{Dir: r.Client("eye")}.Link(r.broker.URLs()[0], "")
	check(r.t, err)
	config.TLS.ServerName = host
	l, err := link.Open(config, link.Session{})
	check(r.t, err)
	defer l.Close()
	return l.Wait(r.t.Context())
}

func TestAnIdentityReturnsWhenAMistakeIsUndone(t *testing.T) {
	r := start(t)
	check(t, r.connect(""))
	misnamed := filepath.Join(r.Dir, "ear.yaml")
	check(t, os.Rename(r.identity("eye"), misnamed))
	if err := r.connect(""); !errors.Is(err, link.ErrRefused) {
		t.Errorf("with a misnamed file: got %v", err)
	}
	check(t, os.Rename(misnamed, r.identity("eye")))
	check(t, r.connect(""))
}

// A file that changes under the same stamp shows whether it is read again.
func TestARefusalReadsNoFileAgain(t *testing.T) {
	r := start(t)
	rewrite := func(path, from, to string) {
		info, err := os.Stat(path)
		check(t, err)
		data, err := os.ReadFile(path)
		check(t, err)
		check(t, os.WriteFile(path, []byte(strings.Replace(string(data), from, to, 1)), 0o644))
		check(t, os.Chtimes(path, info.ModTime(), info.ModTime()))
	}
	bad := r.identity("bad")
	check(t, os.WriteFile(bad, []byte("name: bad\nrole: rebot\ncertificate: "+strings.Repeat("ab", 32)), 0o644))
	r.Refresh(r.broker)
	rewrite(r.identity("eye"), "observer", "obsolete")
	rewrite(bad, "rebot", "robot")
	check(t, r.connect(""))
	if r.seen[bad].problem == "" {
		t.Error("the unusable file was read again")
	}
	r.refresh(r.broker, true)
	if r.seen[bad].problem != "" {
		t.Error("the unusable file is never tried again")
	}
	check(t, r.connect(""))
}

func TestARunningBrokerTakesItsRenewedCertificate(t *testing.T) {
	r := start(t)
	if err := r.connect("new.lab"); !errors.As(err, new(*tls.CertificateVerificationError)) {
		t.Fatalf("before the renewal: got %v", err)
	}
	path := r.path("broker", brokerCertFile)
	before, err := os.ReadFile(path)
	check(t, err)
	if _, err := r.RenewBroker([]string{"no name"}); err == nil {
		t.Error("a bad name was taken")
	}
	c, err := r.RenewBroker([]string{"new.lab", "old.lab"})
	check(t, err)
	if strings.Join(Hosts(c), " ") != "localhost old.lab new.lab 127.0.0.1 ::1" {
		t.Errorf("it is for %v", Hosts(c))
	}
	check(t, r.connect("new.lab"))
	kept, err := filepath.Glob(r.path("revoked", "*", brokerCertFile))
	check(t, err)
	if old, _ := os.ReadFile(kept[0]); string(old) != string(before) {
		t.Error("the old certificate was not kept")
	}
	check(t, os.WriteFile(path, before[:100], 0o644))
	check(t, r.connect("new.lab"))
}

func TestARunningClientComesBackWithItsRenewedCertificate(t *testing.T) {
	r := start(t)
	old := filepath.Join(t.TempDir(), "old")
	check(t, os.CopyFS(old, os.DirFS(r.Client("eye"))))
	open := func(dir string, s link.Session) *link.Link {
		config, err := Credentials{Dir: dir, ClientID: "eye"}.Link(r.broker.URLs()[0], "")
		check(t, err)
		l, err := link.Open(config, s)
		check(t, err)
		t.Cleanup(l.Close)
		return l
	}
	connected := make(chan bool, 8)
	open(r.Client("eye"), link.Session{Connected: func() { connected <- true }})
	<-connected
	check(t, r.Renew("eye"))
	r.Refresh(r.broker)
	if err := open(old, link.Session{}).Wait(t.Context()); !errors.Is(err, link.ErrRefused) {
		t.Errorf("with the old certificate: got %v", err)
	}
	select {
	case <-connected:
	case <-time.After(20 * time.Second):
		t.Error("the client did not come back")
	}
}
