package wire

import (
	"encoding/binary"
	"math"

	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/veriloop/veriloop/internal/traffic"
)

// msgpack's encoder works by reflection, which took a tenth of a team member's step.
// So messages are written here, each into one buffer.

// Marshal returns the request's payload.
func (r Request) Marshal() []byte {
	version := Version
	switch r.Scheme {
	case SchemeBGV:
		version = versionBGV
	case SchemeMasks:
		version = versionMasks
	}
	w := newWriter(version, r.Header, len(r.Law)+len(r.N)+len(r.Digest)+listSize(r.Gains)+columnsSize(r.Columns))
	w.text("scheme", r.Scheme)
	w.text("law", r.Law)
	w.bin("n", r.N)
	w.bin("digest", r.Digest)
	if l := r.Layout; r.Scheme == SchemeBGV {
		w.key("layout")
		w.arrayHead(5)
		for _, size := range []int{l.Rows, l.Signals, l.Columns, l.TileRows, l.TileSignals} {
			w.number(uint64(size))
		}
	}
	if len(r.Gains) > 0 {
		w.key("gains")
		w.list(r.Gains)
	}
	if r.Scheme == SchemeMasks {
		w.bin("key", r.Key)
		w.bin("roster", r.Roster)
		w.flag("takes_changes", r.TakesChanges)
	}
	w.columns(r.Columns)
	return w.data
}

// Marshal returns the reply's payload.
func (r Reply) Marshal() []byte {
	w := newWriter(Version, r.Header, len(r.Changes)+len(r.Present)+len(r.Runs)+len(r.Error)+columnsSize(r.Columns))
	w.bin("roster", r.Roster)
	w.bin("changes", r.Changes)
	w.bin("present", r.Present)
	w.bin("runs", r.Runs)
	w.columns(r.Columns)
	w.text("error", r.Error)
	return w.data
}

// longestHead is the most bytes that come before the contents of a bin or an array.
const longestHead = 5

func listSize(list [][]byte) (size int) {
	for _, b := range list {
		size += longestHead + len(b)
	}
	return longestHead + size
}

func columnsSize(columns [][][]byte) (size int) {
	for _, column := range columns {
		size += listSize(column)
	}
	return size
}

// A writer appends to a map of at most 15 keys. It leaves out a key whose value is empty.
type writer struct{ data []byte }

// newWriter makes room for so many bytes, besides the keys and the short values.
func newWriter(version int, h Header, size int) writer {
	const keys = 128
	w := writer{append(traffic.Buffer(keys + size)[:0], msgpcode.FixedMapLow)}
	w.key("v")
	w.number(uint64(version))
	w.bin("run", h.Run[:])
	w.key("k")
	w.number(h.K)
	return w
}

func (w *writer) key(name string) {
	w.data[0]++
	w.data = append(append(w.data, msgpcode.FixedStrLow|byte(len(name))), name...)
}

// head writes n in 1, 2 or 4 bytes, after the code for that width. The codes follow first.
func (w *writer) head(first byte, n uint32) {
	switch {
	case n <= math.MaxUint8:
		w.data = append(w.data, first, byte(n))
	case n <= math.MaxUint16:
		w.data = binary.BigEndian.AppendUint16(append(w.data, first+1), uint16(n))
	default:
		w.data = binary.BigEndian.AppendUint32(append(w.data, first+2), n)
	}
}

func (w *writer) number(n uint64) {
	switch {
	case n <= uint64(msgpcode.PosFixedNumHigh):
		w.data = append(w.data, byte(n))
	case n <= math.MaxUint32:
		w.head(msgpcode.Uint8, uint32(n))
	default:
		w.data = binary.BigEndian.AppendUint64(append(w.data, msgpcode.Uint64), n)
	}
}

func (w *writer) arrayHead(n int) {
	switch {
	case n <= int(msgpcode.FixedArrayMask):
		w.data = append(w.data, msgpcode.FixedArrayLow|byte(n))
	case n <= math.MaxUint16:
		w.data = binary.BigEndian.AppendUint16(append(w.data, msgpcode.Array16), uint16(n))
	default:
		w.data = binary.BigEndian.AppendUint32(append(w.data, msgpcode.Array32), uint32(n))
	}
}

func (w *writer) flag(name string, set bool) {
	if set {
		w.key(name)
		w.data = append(w.data, msgpcode.True)
	}
}

func (w *writer) text(name, s string) {
	if s == "" {
		return
	}
	w.key(name)
	if len(s) <= int(msgpcode.FixedStrMask) {
		w.data = append(w.data, msgpcode.FixedStrLow|byte(len(s)))
	} else {
		w.head(msgpcode.Str8, uint32(len(s)))
	}
	w.data = append(w.data, s...)
}

func (w *writer) bin(name string, b []byte) {
	if len(b) > 0 {
		w.key(name)
		w.bytes(b)
	}
}

func (w *writer) bytes(b []byte) {
	w.head(msgpcode.Bin8, uint32(len(b)))
	w.data = append(w.data, b...)
}

func (w *writer) list(list [][]byte) {
	w.arrayHead(len(list))
	for _, b := range list {
		w.bytes(b)
	}
}

func (w *writer) columns(columns [][][]byte) {
	if len(columns) == 0 {
		return
	}
	w.key("cols")
	w.arrayHead(len(columns))
	for _, column := range columns {
		w.list(column)
	}
}
