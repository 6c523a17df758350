package latch

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
)

// noteBytes is the room that is set aside for a note.
const noteBytes = 2048

// A kind is the two suffixes of a file: while it waits, and once it counts.
type kind struct{ ready, set string }

var stops, held = kind{".armed", ".stop"}, kind{".ready", ".hold"}

type note struct {
	Version int       `json:"version"`
	K       uint64    `json:"k"`
	Reason  string    `json:"reason"`
	Time    time.Time `json:"time"`
}

// A mark is one such file, kept open.
type mark struct {
	kind  kind
	base  string
	file  *os.File
	isSet bool
}

func (k kind) prepare(base string) (*mark, error) {
	f, err := open(base + k.ready)
	if err != nil {
		return nil, err
	}
	m := &mark{kind: k, base: base, file: f}
	if err := m.write([]byte(`{"version":1}`)); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return m, nil
}

// write fills the file in place, which needs no new space.
func (m *mark) write(data []byte) error {
	_, err := m.file.WriteAt(append(append(data, bytes.Repeat([]byte{' '}, max(noteBytes-1-len(data), 0))...), '\n'), 0)
	return errors.Join(err, m.file.Sync())
}

func (m *mark) note(k uint64, reason string) {
	const longest = 300 // bytes, which JSON can make six times as many
	reason = strings.ToValidUTF8(reason[:min(len(reason), longest)], "")
	if data, err := json.Marshal(note{1, k, reason, time.Now().UTC().Truncate(time.Second)}); err == nil {
		_ = m.write(data) // the mark counts without its note
	}
}

func (m *mark) set() error {
	if err := os.Rename(m.base+m.kind.ready, m.base+m.kind.set); err != nil {
		return err
	}
	m.isSet = true
	if dir, err := os.Open(filepath.Dir(m.base)); err == nil {
		_ = dir.Sync() // not every system can
		_ = dir.Close()
	}
	return nil
}

// describe returns the note in brackets, or nothing if it is unreadable.
func (k kind) describe(base string) string {
	var n note
	data, err := text.ReadBytes(base+k.set, 64<<10)
	switch {
	case err != nil || json.Unmarshal(data, &n) != nil || n.Time.IsZero():
		return ""
	case n.Reason == crashed:
		return fmt.Sprintf(" (%s; it first moved at %s)", crashed, n.Time.Format(time.RFC3339))
	}
	return fmt.Sprintf(" (%s at step %d, %s)", text.Line(n.Reason), n.K, n.Time.Format(time.RFC3339))
}
