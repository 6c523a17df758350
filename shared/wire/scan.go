package wire

import (
	"errors"
	"fmt"
	"math"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// msgpack's Unmarshal and Skip allocate whatever a length claims and recurse
// without limit, so messages are read here, in place.

var errTruncated = errors.New("the message is cut short")

// fields holds the encoded value of each known key, or nil if the message lacks it.
type fields struct {
	v, run, k, scheme, law, n, cols, error, digest, layout, gains []byte
	key, roster, takesChanges, present, runs, changes             []byte
}

// named returns the field of a key, or nil for one that is unknown.
func (m *fields) named(key []byte) *[]byte {
	switch string(key) {
	case "v":
		return &m.v
	case "run":
		return &m.run
	case "k":
		return &m.k
	case "scheme":
		return &m.scheme
	case "law":
		return &m.law
	case "n":
		return &m.n
	case "cols":
		return &m.cols
	case "error":
		return &m.error
	case "digest":
		return &m.digest
	case "layout":
		return &m.layout
	case "gains":
		return &m.gains
	case "key":
		return &m.key
	case "roster":
		return &m.roster
	case "takes_changes":
		return &m.takesChanges
	case "present":
		return &m.present
	case "runs":
		return &m.runs
	case "changes":
		return &m.changes
	}
	return nil
}

// isGiven treats nil as absent, as encoders of optional fields do.
func isGiven(value []byte) bool { return value != nil && value[0] != msgpcode.Nil }

func isTrue(value []byte) bool { return value != nil && value[0] == msgpcode.True }

// scan checks that payload is one well-formed map, and splits it.
func (m *fields) scan(payload []byte) error {
	if len(payload) > MaxMessage {
		return fmt.Errorf("the message has %d bytes, and the limit is %d", len(payload), MaxMessage)
	}
	r := newReader(payload)
	if !r.next(isMap) {
		return errors.New("not a msgpack map")
	}
	n, err := r.count()
	if err != nil {
		return errTruncated
	}
	for range n {
		key, ok := r.str()
		if !ok {
			return errors.New("a key is not a string, or is cut short")
		}
		start := r.offset()
		if err := r.skip(2); err != nil {
			return err
		}
		switch field := m.named(key); {
		case field == nil:
		case *field != nil:
			return fmt.Errorf("the key %q appears twice", key)
		default:
			*field = payload[start:r.offset()]
		}
	}
	if r.left() > 0 {
		return errors.New("bytes follow the message")
	}
	return nil
}

// A reader checks each length against the bytes that remain.
type reader struct {
	data []byte
	at   int
}

func newReader(data []byte) *reader { return &reader{data: data} }

func (r *reader) offset() int { return r.at }

func (r *reader) left() int { return len(r.data) - r.at }

func (r *reader) next(is func(code byte) bool) bool { return r.left() > 0 && is(r.data[r.at]) }

// take returns the next n bytes without copying them.
func (r *reader) take(n int) ([]byte, bool) {
	if n > r.left() {
		return nil, false
	}
	r.at += n
	return r.data[r.at-n : r.at : r.at], true
}

// width returns how many bytes after a code hold its number, or else its length.
func width(code byte) int {
	switch code {
	case msgpcode.Uint8, msgpcode.Int8, msgpcode.Bin8, msgpcode.Str8, msgpcode.Ext8:
		return 1
	case msgpcode.Uint16, msgpcode.Int16, msgpcode.Bin16, msgpcode.Str16, msgpcode.Ext16, msgpcode.Array16, msgpcode.Map16:
		return 2
	case msgpcode.Uint32, msgpcode.Int32, msgpcode.Bin32, msgpcode.Str32, msgpcode.Ext32, msgpcode.Array32, msgpcode.Map32, msgpcode.Float:
		return 4
	case msgpcode.Uint64, msgpcode.Int64, msgpcode.Double:
		return 8
	}
	return 0
}

// head reads a value's code, and the bits of its number or length.
func (r *reader) head() (code byte, n uint64, ok bool) {
	if r.left() == 0 {
		return 0, 0, false
	}
	code = r.data[r.at]
	r.at++
	switch {
	case code <= msgpcode.PosFixedNumHigh:
		return code, uint64(code), true
	case msgpcode.IsFixedMap(code), msgpcode.IsFixedArray(code):
		return code, uint64(code & msgpcode.FixedArrayMask), true
	case msgpcode.IsFixedString(code):
		return code, uint64(code & msgpcode.FixedStrMask), true
	case msgpcode.IsFixedExt(code):
		return code, 1 << (code - msgpcode.FixExt1), true
	}
	digits, ok := r.take(width(code))
	for _, digit := range digits {
		n = n<<8 | uint64(digit)
	}
	const unused = 0xc1
	return code, n, ok && code != unused
}

// count reads the head of a value that has a length. What is counted takes at least
// a byte each.
func (r *reader) count() (int, error) {
	_, n, ok := r.head()
	if !ok || n > uint64(r.left()) {
		return 0, errTruncated
	}
	return int(n), nil
}

// array reads the head of an array.
func (r *reader) array() (int, error) {
	if !r.next(isArray) {
		return 0, errors.New("not an array")
	}
	return r.count()
}

func (r *reader) bytes(is func(code byte) bool) ([]byte, bool) {
	if !r.next(is) {
		return nil, false
	}
	n, err := r.count()
	if err != nil {
		return nil, false
	}
	return r.take(n)
}

func (r *reader) bin() ([]byte, bool) {
	if b, ok := r.shortBin(); ok {
		return b, true
	}
	return r.bytes(msgpcode.IsBin)
}

// shortBin is the quick way through the hundreds of numbers in a share. If it reports
// false, it has read nothing.
func (r *reader) shortBin() ([]byte, bool) {
	rest := r.data[r.at:]
	if len(rest) < 2 || rest[0] != msgpcode.Bin8 || len(rest) < 2+int(rest[1]) {
		return nil, false
	}
	end := 2 + int(rest[1])
	r.at += end
	return rest[2:end:end], true
}

func (r *reader) str() ([]byte, bool) { return r.bytes(msgpcode.IsString) }

func isMap(c byte) bool { return msgpcode.IsFixedMap(c) || c == msgpcode.Map16 || c == msgpcode.Map32 }

func isArray(c byte) bool {
	return msgpcode.IsFixedArray(c) || c == msgpcode.Array16 || c == msgpcode.Array32
}

// skip passes one value at the given level of nesting; the message is level 1.
func (r *reader) skip(depth int) error {
	var ok bool
	switch {
	case r.next(isMap):
		return r.skipAll(2, depth)
	case r.next(isArray):
		return r.skipAll(1, depth)
	case r.next(msgpcode.IsBin):
		_, ok = r.bin()
	case r.next(msgpcode.IsString):
		_, ok = r.str()
	case r.next(msgpcode.IsExt):
		if _, ok = r.bytes(msgpcode.IsExt); ok {
			_, ok = r.take(1) // its length leaves out its type
		}
	default:
		_, _, ok = r.head() // nil, a boolean or a number
	}
	if !ok {
		return errTruncated
	}
	return nil
}

// skipAll passes a map or an array, whose entries are so many values each.
func (r *reader) skipAll(values, depth int) error {
	n, err := r.count()
	if err != nil {
		return err
	}
	if depth > maxDepth {
		return fmt.Errorf("the message nests deeper than %d", maxDepth)
	}
	for range n * values {
		if _, ok := r.shortBin(); ok {
			continue
		}
		if err := r.skip(depth + 1); err != nil {
			return err
		}
	}
	return nil
}

// readText reads a string, cut off just past the longest that the protocol uses.
func readText(value []byte) (string, bool) {
	s, ok := newReader(value).str()
	return string(s[:min(len(s), 4*MaxLawName)]), ok
}

// readCount reads an integer from 0 in any form. Whole floats count, because
// JavaScript encoders send large integers that way.
func readCount(value []byte) (uint64, bool) { return newReader(value).whole() }

func (r *reader) whole() (uint64, bool) {
	code, n, ok := r.head()
	switch {
	case code <= msgpcode.PosFixedNumHigh, code >= msgpcode.Uint8 && code <= msgpcode.Uint64:
		return n, ok
	case code >= msgpcode.Int8 && code <= msgpcode.Int64:
		return n, ok && n>>(8*width(code)-1) == 0
	case code != msgpcode.Float && code != msgpcode.Double:
		return 0, false
	}
	f := math.Float64frombits(n)
	if code == msgpcode.Float {
		f = float64(math.Float32frombits(uint32(n)))
	}
	return uint64(f), ok && f >= 0 && f <= 1<<53 && f == math.Floor(f)
}
