package wire

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// msgpack's Unmarshal and Skip allocate whatever a length claims and recurse
// without limit, so this file takes only single headers and numbers from it.

var errTruncated = errors.New("the message is cut short")

// fields maps the known keys of a message to their encoded values.
type fields map[string][]byte

// has treats nil as absent, as encoders of optional fields do.
func (m fields) has(key string) bool { return m[key] != nil && m[key][0] != msgpcode.Nil }

// scan checks that payload is one well-formed map, and splits it.
func scan(payload []byte) (fields, error) {
	if len(payload) > MaxMessage {
		return nil, fmt.Errorf("the message has %d bytes, and the limit is %d", len(payload), MaxMessage)
	}
	r := newReader(payload)
	if !r.next(isMap) {
		return nil, errors.New("not a msgpack map")
	}
	n, err := r.DecodeMapLen()
	if err != nil || n < 0 {
		return nil, errTruncated
	}
	m := fields{}
	for range n {
		key, ok := r.str()
		if !ok {
			return nil, errors.New("a key is not a string, or is cut short")
		}
		start := r.offset()
		if err := r.skip(2); err != nil {
			return nil, err
		}
		switch string(key) {
		case "v", "run", "k", "scheme", "law", "n", "cols", "error", "digest", "layout", "gains", "key", "roster", "present", "runs":
			if m[string(key)] != nil {
				return nil, fmt.Errorf("the key %q appears twice", key)
			}
			m[string(key)] = payload[start:r.offset()]
		}
	}
	if r.rest.Len() > 0 {
		return nil, errors.New("bytes follow the message")
	}
	return m, nil
}

type reader struct {
	*msgpack.Decoder
	data []byte
	rest *bytes.Reader
}

func newReader(data []byte) reader {
	rest := bytes.NewReader(data)
	return reader{msgpack.NewDecoder(rest), data, rest}
}

func (r reader) offset() int { return len(r.data) - r.rest.Len() }

func (r reader) next(is func(code byte) bool) bool {
	return r.rest.Len() > 0 && is(r.data[r.offset()])
}

// take returns the next n bytes without copying them.
func (r reader) take(n int, err error) ([]byte, bool) {
	if err != nil || n < 0 || n > r.rest.Len() {
		return nil, false
	}
	start := r.offset()
	r.rest.Reset(r.data[start+n:])
	return r.data[start : start+n : start+n], true
}

func (r reader) bin() ([]byte, bool) {
	if !r.next(msgpcode.IsBin) {
		return nil, false
	}
	return r.take(r.DecodeBytesLen())
}

func (r reader) str() ([]byte, bool) {
	if !r.next(msgpcode.IsString) {
		return nil, false
	}
	return r.take(r.DecodeBytesLen())
}

func isMap(c byte) bool { return msgpcode.IsFixedMap(c) || c == msgpcode.Map16 || c == msgpcode.Map32 }

func isArray(c byte) bool {
	return msgpcode.IsFixedArray(c) || c == msgpcode.Array16 || c == msgpcode.Array32
}

// skip passes one value at the given level of nesting; the message is level 1.
func (r reader) skip(depth int) error {
	ok := false
	switch {
	case r.next(isMap):
		n, err := r.DecodeMapLen()
		return r.skipAll(2*int64(n), err, depth)
	case r.next(isArray):
		n, err := r.DecodeArrayLen()
		return r.skipAll(int64(n), err, depth)
	case r.next(msgpcode.IsBin), r.next(msgpcode.IsString):
		_, ok = r.take(r.DecodeBytesLen())
	case r.next(msgpcode.IsExt):
		_, n, err := r.DecodeExtHeader()
		_, ok = r.take(n, err)
	default:
		ok = r.Skip() == nil // nil, a boolean or a number
	}
	if !ok {
		return errTruncated
	}
	return nil
}

func (r reader) skipAll(n int64, err error, depth int) error {
	if err != nil || n < 0 || n > int64(r.rest.Len()) {
		return errTruncated
	}
	if depth > maxDepth {
		return fmt.Errorf("the message nests deeper than %d", maxDepth)
	}
	for range n {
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
func readCount(value []byte) (uint64, bool) {
	if len(value) == 0 || value[0] == msgpcode.Nil {
		return 0, false
	}
	r := newReader(value)
	switch value[0] {
	case msgpcode.Uint64:
		n, err := r.DecodeUint64()
		return n, err == nil
	case msgpcode.Float, msgpcode.Double:
		f, err := r.DecodeFloat64()
		return uint64(f), err == nil && f >= 0 && f <= 1<<53 && f == math.Floor(f)
	}
	n, err := r.DecodeInt64()
	return uint64(n), err == nil && n >= 0
}
