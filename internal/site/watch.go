package site

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/veriloop/veriloop/broker"
)

// watchInterval is how soon a running broker cuts off a revoked client.
const watchInterval = time.Second

// A Watcher keeps a broker's identities like those in a folder. A file that
// cannot be read admits nobody.
type Watcher struct {
	Dir string
	Log *slog.Logger

	mu   sync.Mutex
	seen string // the listing that the broker has, or "" after an error
}

// Run refreshes b regularly until ctx ends.
func (w *Watcher) Run(ctx context.Context, b *broker.Broker) {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			w.Refresh(b)
		}
	}
}

// Refresh gives b the folder's identities, if they have changed.
func (w *Watcher) Refresh(b *broker.Broker) {
	// Checks that overlapped could put an older state over a newer one.
	w.mu.Lock()
	defer w.mu.Unlock()
	now, err := listing(w.Dir)
	if err != nil { // such as too many open files, which must not cut off the fleet
		w.Log.Error("cannot list the identities; keeping those known", "error", err)
		return
	}
	if now == w.seen {
		return
	}
	ids, err := loadIdentities(w.Dir)
	if err = errors.Join(err, b.SetIdentities(ids)); err != nil {
		w.seen = ""
		w.Log.Error("some identities are unusable", "error", err)
		return
	}
	w.seen = now
	w.Log.Info("loaded identities", "count", len(ids))
}

func listing(dir string) (string, error) {
	entries, err := os.ReadDir(dir)
	var b strings.Builder
	b.WriteString(dir)
	for _, e := range entries {
		if info, err := e.Info(); err == nil {
			fmt.Fprintln(&b, e.Name(), info.Size(), info.ModTime().UnixNano())
		}
	}
	return b.String(), err
}
