package site

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/shared/link"
)

func TestAnIdentityReturnsWhenAMistakeIsUndone(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	f := Folder(t.TempDir())
	check(f.Create(nil, "127.0.0.1:0"))
	check(f.Add(t.Context(), Client{Name: "eye", Role: broker.RoleObserver}))
	c, err := LoadConfig(f.BrokerConfig())
	check(err)
	b, err := broker.New(c.Config)
	check(err)
	check(b.Start())
	defer b.Close()

	w := &Watcher{Dir: c.IdentityDir, Log: slog.New(slog.DiscardHandler)}
	connect := func() error {
		w.Refresh(b)
		config, err := Credentials{Dir: f.Client("eye")}.Link(b.URLs()[0], "")
		check(err)
		l, err := link.Open(config, link.Session{})
		check(err)
		defer l.Close()
		return l.Wait(t.Context())
	}
	check(connect())
	misnamed := filepath.Join(c.IdentityDir, "ear.yaml")
	check(os.Rename(f.identity("eye"), misnamed))
	if err := connect(); !errors.Is(err, link.ErrRefused) {
		t.Errorf("with a misnamed file: got %v", err)
	}
	check(os.Rename(misnamed, f.identity("eye")))
	check(connect())
}
