// Package keep holds one robot's results within a size, by removing the oldest
// that it made itself: failed starts first, then earlier runs, and then the early rows
// of the current one.
//
// Call [Start] once the run's folder and its rerun/ are there, and [Keeper.Close] after the last
// result is written.
package keep

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

const (
	// A disk gives each file whole blocks.
	block = 4 << 10
	// The CSV is cut into parts of a quarter of the limit, but of at least minPart.
	minPart = 16 << 10
)

// A batch is files that are removed together.
type batch struct {
	dir     string
	names   []string
	bytes   int64
	written time.Time
	last    bool // of its folder
}

func newBatch(dir string, names ...string) batch {
	b := batch{dir: dir, names: names}
	for _, name := range names {
		if info, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			b.bytes, b.written = b.bytes+(info.Size()+block-1)/block*block, info.ModTime()
		}
	}
	return b
}

func (b batch) remove() error {
	for _, name := range b.names {
		if err := os.Remove(filepath.Join(b.dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		// A folder that still holds something stays.
		for dir := filepath.Dir(name); dir != "."; dir = filepath.Dir(dir) {
			_ = os.Remove(filepath.Join(b.dir, dir))
		}
	}
	if b.last {
		_ = os.Remove(b.dir)
	}
	return nil
}

// Config says whose results to keep, and how much of them.
type Config struct {
	Robot string
	Dir   string // of the current run
	// Named is set if the user chose Dir. Such a folder is never taken for an old
	// run, and those beside it are left alone.
	Named bool
	Limit int64 // bytes; with 0, nothing is removed
	Log   *slog.Logger
}

// A Keeper looks after the results of one run. It is safe for concurrent use.
type Keeper struct {
	Config

	mu  sync.Mutex
	old []batch // oldest first
}

// Start makes room, and marks the folder as the robot's. It does so without a
// limit too, so that a later run with one may remove it.
func Start(c Config) *Keeper {
	k := &Keeper{Config: c}
	if c.Limit > 0 && !c.Named {
		k.old = earlierRuns(c.Dir, c.Robot)
	}
	k.prune()
	k.mark()
	return k
}

func earlierRuns(current, robot string) []batch {
	var runs []pastRun
	entries, _ := os.ReadDir(filepath.Dir(current)) // what cannot be listed stays
	for _, e := range entries {
		if e.IsDir() && e.Name() != filepath.Base(current) {
			if run := batchesOf(filepath.Join(filepath.Dir(current), e.Name()), robot); run != nil {
				runs = append(runs, run)
			}
		}
	}
	// Folders are named in local time, which can run backwards.
	slices.SortStableFunc(runs, func(p, q pastRun) int { return p.last().written.Compare(q.last().written) })
	return slices.Concat(failedStartsFirst(runs, robot)...)
}

func (k *Keeper) mark() {
	if k.Named {
		return
	}
	if err := writeMark(k.Dir, k.Robot); err != nil {
		k.Log.Warn("cannot mark the results as this robot's, so --keep will leave some of them", "error", err)
	}
}

// prune adds the batches, and removes the oldest until the rest fit.
func (k *Keeper) prune(more ...batch) {
	if k.Limit == 0 {
		return
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.old = append(k.old, more...)
	total := newBatch(k.Dir, append(results(k.Dir, k.Robot), markFile)...).bytes
	for _, b := range k.old {
		total += b.bytes
	}
	for ; total > k.Limit && len(k.old) > 0; k.old = k.old[1:] {
		b := k.old[0]
		if err := b.remove(); err != nil {
			k.Log.Warn("cannot remove old results", "error", err)
		} else if b.last {
			k.Log.Info("removed an old run's results", "folder", b.dir)
		} else {
			k.Log.Info("removed old rows", "file", filepath.Join(b.dir, b.names[0]))
		}
		total -= b.bytes
	}
}

// Close takes in what was written at the end of the run.
func (k *Keeper) Close() {
	k.mark()
	k.prune()
}
