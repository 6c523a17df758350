// Package latch keeps a robot from starting again after it was tampered with, or
// after a run that moved and ended badly, and from going back to a cloud that it
// has banned. It also keeps the law's state for a restart.
//
// The tamper stop is the file <id>.stop in a state folder, the hold is <id>.hold,
// and a ban is <id>.<cloud>.ban. That one exists is what counts; its contents are for people. Each is
// made by renaming a file that was written at the start, so a full disk cannot
// lose it. The hold is made before the first move and undone by a good ending, so
// it also outlives a crash.
package latch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Arm's error wraps one of these for a robot that may not start.
var (
	ErrStopped = errors.New("stopped after tampering")
	ErrHeld    = errors.New("held")
)

const crashed = "the process ended without stopping its plant"

// A Latch is ready to record one robot's stop or hold.
type Latch struct {
	base       string
	bans       []*mark
	stop, hold *mark // hold is nil for a plant that is never held
}

// Arm returns an error if the robot may not start, or if a stop or, with holds, a
// hold could not be recorded. Close the Latch afterwards.
func Arm(dir, id string, holds bool) (_ *Latch, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	base := filepath.Join(dir, id)
	if err := checkMayStart(base); err != nil {
		return nil, err
	}
	l := &Latch{base: base}
	if l.stop, err = stops.prepare(base); err != nil || !holds {
		return l, err
	}
	if l.hold, err = held.prepare(base); err == nil && !lock(l.hold.file) {
		err = errRunning(base)
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func checkMayStart(base string) error {
	dir, id := filepath.Dir(base), filepath.Base(base)
	for _, k := range []kind{stops, held} {
		switch _, err := os.Lstat(base + k.set); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case k == stops:
			return fmt.Errorf("%s is %w%s\nhint: once the cloud is trusted again, and the plant is where its scenario starts, run: veriloop reset --state-dir %s --id %s",
				id, ErrStopped, k.describe(base), dir, id)
		case running(base):
			return errRunning(base)
		default:
			return fmt.Errorf("%s is %w, because it had moved when its last run ended%s\nhint: put the plant back where its scenario starts, then run: veriloop reset --state-dir %s --id %s",
				id, ErrHeld, k.describe(base), dir, id)
		}
	}
	return nil
}

// running reports whether the hold belongs to a robot that has not ended yet.
func running(base string) bool {
	f, err := os.Open(base + held.set)
	if err != nil {
		return false
	}
	defer f.Close()
	return !lock(f)
}

func errRunning(base string) error {
	return fmt.Errorf("%s is running in another process, with the state folder %s", filepath.Base(base), filepath.Dir(base))
}

// Trip records a tamper stop.
func (l *Latch) Trip(k uint64, reason string) error {
	l.stop.note(k, reason)
	return l.stop.set()
}

// Move records the hold. It must come before the plant's first move.
func (l *Latch) Move() error {
	if l.hold == nil {
		return nil
	}
	l.hold.note(0, crashed)
	if err := l.hold.set(); err != nil {
		return fmt.Errorf("the plant may not move, because a hold cannot be recorded: %w", err)
	}
	return nil
}

// Hold says why a run that may have moved ended badly, at step k. It reports
// whether the robot is now held.
func (l *Latch) Hold(k uint64, reason string) bool {
	if l.hold == nil || !l.hold.isSet {
		return false
	}
	l.hold.note(k, reason)
	return true
}

// Release undoes the hold, after a run that ended well.
func (l *Latch) Release() error {
	if l.hold == nil || !l.hold.isSet {
		return nil
	}
	l.Close()
	return os.Remove(l.hold.base + held.set)
}

// Close leaves whatever has been recorded.
func (l *Latch) Close() {
	for _, m := range append([]*mark{l.stop, l.hold}, l.bans...) {
		if m != nil {
			_ = m.file.Close() // every write was synced
		}
	}
}

// Stopped lists the robots that have a stop, a hold or a ban in dir.
func Stopped(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	var ids []string
	for _, e := range entries {
		if ext := filepath.Ext(e.Name()); ext == stops.set || ext == held.set || ext == bans.set {
			id, _, _ := strings.Cut(e.Name(), ".")
			ids = append(ids, id)
		}
	}
	return slices.Compact(ids), err
}

// Clear removes a robot's stop, hold and bans, and says which they were.
func Clear(dir, id string) (cleared []string, err error) {
	base := filepath.Join(dir, id)
	if running(base) {
		return nil, errRunning(base)
	}
	remove := func(k kind, base string) error {
		note := k.describe(base)
		err := os.Remove(base + k.set)
		if err == nil {
			cleared = append(cleared, fmt.Sprintf("the %s of %s%s", k.set[1:], id, note))
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	}
	banned, err := banBases(dir, id)
	for _, ban := range banned {
		err = errors.Join(err, remove(bans, ban))
	}
	if err == nil {
		err = remove(held, base)
	}
	if err == nil { // the gravest goes last
		err = remove(stops, base)
	}
	return cleared, err
}
