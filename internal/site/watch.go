package site

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files"
)

// watchInterval is how soon a running broker cuts off a revoked client.
const watchInterval = time.Second

// A Watcher keeps a broker's identities like those in a folder. A file that
// cannot be read lets nobody in.
type Watcher struct {
	Dir string
	Log *slog.Logger

	mu   sync.Mutex
	seen map[string]reading // by path
}

// A reading is what an identity's file held when it had a certain stamp.
type reading struct {
	stamp    string
	identity broker.Identity
	problem  string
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
			w.refresh(b, true)
		}
	}
}

// Refresh gives b the folder's identities. It reads only files that have changed,
// because any client that is refused causes a call.
func (w *Watcher) Refresh(b *broker.Broker) { w.refresh(b, false) }

// refresh with retry also reads the unusable files: a new owner, for one, mends a
// file without changing its stamp.
func (w *Watcher) refresh(b *broker.Broker, retry bool) {
	// Checks that overlapped could put an older state over a newer one.
	w.mu.Lock()
	defer w.mu.Unlock()
	paths, err := identityFiles(w.Dir)
	if err != nil { // such as too many open files, which must not cut off the fleet
		w.Log.Error("cannot list the identities; keeping those known", "error", err)
		return
	}
	now, changed := map[string]reading{}, w.seen == nil || len(paths) != len(w.seen)
	var ids []broker.Identity
	for _, path := range paths {
		r := w.seen[path]
		if fresh := (reading{stamp: files.Stamp(path)}); fresh.stamp != r.stamp || (retry && r.problem != "") {
			if fresh.identity, err = loadIdentity(path); err != nil {
				fresh.problem = err.Error()
			}
			if fresh.stamp != r.stamp || fresh.problem != r.problem {
				changed = true
				if err != nil {
					w.Log.Error("an identity is unusable", "error", err)
				}
			}
			r = fresh
		}
		now[path] = r
		if r.problem == "" {
			ids = append(ids, r.identity)
		}
	}
	w.seen = now
	if !changed {
		return
	}
	if err := b.SetIdentities(ids); err != nil {
		w.Log.Error("cannot use the identities", "error", err)
		return
	}
	w.Log.Info("loaded identities", "count", len(ids))
}
