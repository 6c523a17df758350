// Package latch makes a tamper stop outlive its process.
//
// The stop is the file <id>.stop in a state folder. That it exists is what
// counts; its contents are for people. It is made by renaming a file that was
// written at the start, so a full disk cannot lose it.
package latch

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
)

const (
	stopSuffix  = ".stop"
	armedSuffix = ".armed"
	noteBytes   = 512
)

// ErrStopped is wrapped by Arm's error for a robot that has a stop.
var ErrStopped = errors.New("stopped after tampering")

type note struct {
	Version int       `json:"version"`
	K       uint64    `json:"k"`
	Reason  string    `json:"reason"`
	Time    time.Time `json:"time"`
}

// A Latch is ready to record one robot's stop.
type Latch struct{ base string }

// Arm returns an error if the robot has a stop, or if one could not be recorded.
func Arm(dir, id string) (*Latch, error) {
	l := &Latch{filepath.Join(dir, id)}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if _, err := os.Lstat(l.base + stopSuffix); err == nil {
		return nil, fmt.Errorf("%s is %w%s\nhint: once the cloud is trusted again, run: veriloop reset --state-dir %s --id %s",
			id, ErrStopped, Describe(dir, id), dir, id)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return l, l.writeNote([]byte(`{"version":1}`))
}

// writeNote fills the armed file in place, which needs no new space.
func (l *Latch) writeNote(data []byte) error {
	f, err := os.OpenFile(l.base+armedSuffix, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(append(append(data, bytes.Repeat([]byte{' '}, max(noteBytes-len(data), 0))...), '\n'))
	return errors.Join(err, f.Sync(), f.Close())
}

// Trip records the stop.
func (l *Latch) Trip(k uint64, reason string) error {
	if data, err := json.Marshal(note{1, k, reason, time.Now().UTC().Truncate(time.Second)}); err == nil {
		_ = l.writeNote(data) // the stop holds without its note
	}
	if err := os.Rename(l.base+armedSuffix, l.base+stopSuffix); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(l.base)); err == nil {
		_ = dir.Sync() // not every system can
		_ = dir.Close()
	}
	return nil
}

// Describe returns a stop's note in brackets, or nothing if it is unreadable.
func Describe(dir, id string) string {
	var n note
	data, err := text.ReadBytes(filepath.Join(dir, id+stopSuffix), 64<<10)
	if err != nil || json.Unmarshal(data, &n) != nil || n.Time.IsZero() {
		return ""
	}
	return fmt.Sprintf(" (%s at step %d, %s)", text.Line(n.Reason), n.K, n.Time.Format(time.RFC3339))
}

// Stopped lists the robots that have a stop in dir.
func Stopped(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	var ids []string
	for _, e := range entries {
		if id, ok := strings.CutSuffix(e.Name(), stopSuffix); ok {
			ids = append(ids, id)
		}
	}
	return ids, err
}

// Clear removes a robot's stop.
func Clear(dir, id string) error { return os.Remove(filepath.Join(dir, id+stopSuffix)) }
