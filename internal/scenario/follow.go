package scenario

import (
	"context"
	"crypto/sha256"
	"errors"
	"log/slog"
	"maps"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/plan"
)

const (
	// Files are read once they have looked the same twice, so that half a copy is not.
	lookInterval = 250 * time.Millisecond
	// A scenario that does not load may name files that nobody watches yet.
	retryInterval = 10 * time.Second
)

var errNotLater = errors.New("it has changed, but its effective is not later than that of the version in use")

// A Follower watches a scenario's files, and passes on each later version.
type Follower struct {
	Assignments []string // as for Load
	Also        []string // further files that Take reads
	Log         *slog.Logger
	// Take gets the next version, in place of any that has not begun, and may refuse it.
	// It gets the one in use again to withdraw a version, or when one of Also has changed.
	Take func(ctx context.Context, next *plan.Plan) error
	// Reject, if set, is told of each change that is refused.
	Reject func(ctx context.Context, why error)

	inUse, next *version // either may be nil
	paths       []string
	retryAt     time.Time              // zero unless the latest load failed
	refusal     atomic.Pointer[string] // of the latest change, or nil
}

type version struct {
	plan    *plan.Plan
	content [sha256.Size]byte
	also    string // the stamp of Also
}

// newVersion sums up what was read, whatever its comments and layout.
func (f *Follower) newVersion(p *plan.Plan) *version {
	bundle, _ := p.Source.Bundle("") // a text that cannot be written again counts as empty
	h := sha256.New()
	h.Write(bundle.YAML)
	for _, name := range slices.Sorted(maps.Keys(bundle.Files)) {
		data, _ := os.ReadFile(bundle.Files[name]) // and so does a file that has gone
		h.Write(data)
	}
	return &version{p, [sha256.Size]byte(h.Sum(nil)), files.Stamp(f.Also...)}
}

// Rejected reports whether the latest change was refused.
func (f *Follower) Rejected() bool { return f.refusal.Load() != nil }

// Run follows the files of the first version until ctx ends.
func (f *Follower) Run(ctx context.Context, first *plan.Plan) {
	f.next, f.paths = f.newVersion(first), slices.Concat(first.Source.Paths(), f.Also)
	ticker := time.NewTicker(lookInterval)
	defer ticker.Stop()
	var seen, read string // no stamp is empty, so a change since the first was loaded is noticed too
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		before := seen
		seen = files.Stamp(f.paths...)
		retry := !f.retryAt.IsZero() && time.Now().After(f.retryAt)
		if seen == before && (seen != read || retry) {
			read = seen
			f.report(ctx, first.Name, f.reload(ctx, first.Name))
		}
	}
}

func (f *Follower) reload(ctx context.Context, name string) error {
	p, err := Load(name, f.Assignments...)
	if err != nil {
		f.retryAt = time.Now().Add(retryInterval)
		return err
	}
	f.retryAt, f.paths = time.Time{}, slices.Concat(p.Source.Paths(), f.Also)
	loaded := f.newVersion(p)
	if f.next != nil && !f.next.plan.Effective.After(time.Now()) {
		f.inUse, f.next = f.next, nil
	}
	if f.next != nil && f.next.content == loaded.content && f.next.also == loaded.also && !f.Rejected() {
		return nil
	}
	if f.inUse == nil || p.Effective.After(f.inUse.plan.Effective) {
		if err := f.Take(ctx, p); err != nil {
			return err
		}
		f.next = loaded
		f.Log.Info("the next version is ready", "scenario", name, "effective", p.Effective)
		return nil
	}
	if f.next != nil || f.Rejected() || loaded.also != f.inUse.also {
		if err := f.Take(ctx, f.inUse.plan); err != nil {
			return err
		}
	}
	if f.next != nil {
		f.Log.Info("the next version is withdrawn", "scenario", name, "effective", f.next.plan.Effective)
		f.next = nil
	}
	if loaded.content != f.inUse.content {
		return errNotLater
	}
	return nil
}

// report logs a refusal once.
func (f *Follower) report(ctx context.Context, name string, err error) {
	if err == nil || ctx.Err() != nil {
		f.refusal.Store(nil)
		return
	}
	if before := f.refusal.Swap(new(err.Error())); before == nil || *before != err.Error() {
		f.Log.Error("a change of the scenario is refused; the version in use runs on", "scenario", name, "why", err)
	}
	if f.Reject != nil {
		f.Reject(ctx, err)
	}
}
