package wire

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
)

// ParseRequest reads a request. If the error is a *Fault, the Header is valid;
// after any other error the request is too broken to answer.
func ParseRequest(payload []byte) (Request, error) {
	var m fields
	err := m.scan(payload)
	if err != nil {
		return Request{}, err
	}
	var r Request
	if r.Header, err = m.header(); err != nil {
		return Request{}, err
	}
	version, _ := readCount(m.v)
	var named bool
	switch r.Scheme, named = readText(m.scheme); {
	case version == versionBGV && r.Scheme == SchemeBGV:
		err = m.readBGV(&r)
	case version == versionMasks && r.Scheme == SchemeMasks:
		err = m.readShare(&r)
	case version != Version || r.Scheme == SchemeBGV || r.Scheme == SchemeMasks:
		err = &Fault{Unsupported, "this cloud speaks protocol version 1 with paillier, 2 with bgv, and 3 with masks"}
	case !named:
		err = &Fault{Unsupported, `"scheme" is missing or not a string`}
	default:
		err = m.readPaillier(&r)
	}
	return r, err
}

func (m *fields) readPaillier(r *Request) (err error) {
	var ok bool
	if r.Law, ok = readText(m.law); !ok {
		return &Fault{UnknownLaw, `"law" is missing or not a string`}
	}
	if isGiven(m.digest) {
		if r.Digest, ok = readDigest(m.digest); !ok {
			return &Fault{UnknownLaw, `"digest" is not 32 bytes of bin`}
		}
	}
	if r.N, ok = newReader(m.n).bin(); !ok {
		return &Fault{BadKey, `"n" is missing or not bin`}
	}
	r.Columns, err = readColumns(m.cols)
	return err
}

func (m *fields) readBGV(r *Request) (err error) {
	var ok bool
	if r.Digest, ok = readDigest(m.digest); !ok {
		return &Fault{BadShape, `"digest" is missing or not 32 bytes of bin`}
	}
	if r.Layout, ok = readLayout(m.layout); !ok {
		return &Fault{BadShape, `"layout" is not an array of five integers from 0 to 65535`}
	}
	if isGiven(m.gains) {
		if r.Gains, err = newReader(m.gains).ciphertexts(`"gains"`); err != nil || !isGiven(m.cols) {
			return err
		}
	}
	r.Columns, err = readColumns(m.cols)
	if len(r.Columns) > 1 {
		return &Fault{BadShape, `under bgv, "cols" holds one array of ciphertexts`}
	}
	return err
}

func (m *fields) readShare(r *Request) (err error) {
	var ok bool
	if r.Digest, ok = readDigest(m.digest); !ok {
		return &Fault{UnknownLaw, `"digest" is missing or not 32 bytes of bin`}
	}
	r.Key, r.Roster = readBin(m.key), readBin(m.roster)
	r.TakesChanges = isTrue(m.takesChanges)
	if len(r.Key) != KeyIDSize {
		return &Fault{BadKey, `"key" is missing or not 8 bytes of bin`}
	}
	if isGiven(m.roster) && len(r.Roster) != RosterIDSize {
		return &Fault{BadShape, `"roster" is not 8 bytes of bin`}
	}
	r.Columns, err = readColumns(m.cols)
	return err
}

// readBin returns nil for a value that is missing or of another type.
func readBin(value []byte) []byte {
	b, _ := newReader(value).bin()
	return b
}

func readDigest(value []byte) ([]byte, bool) {
	digest := readBin(value)
	return digest, len(digest) == sha256.Size
}

func readLayout(value []byte) (l Layout, ok bool) {
	r, sizes := newReader(value), []*int{&l.Rows, &l.Signals, &l.Columns, &l.TileRows, &l.TileSignals}
	if n, err := r.array(); err != nil || n != len(sizes) {
		return Layout{}, false
	}
	for _, size := range sizes {
		n, ok := r.whole()
		if !ok || n > math.MaxUint16 {
			return Layout{}, false
		}
		*size = int(n)
	}
	return l, true
}

// ParseReply reads a reply. If the error is a *Fault, the Header is valid; after
// any other error the payload is not a reply of this version.
func ParseReply(payload []byte) (Reply, error) {
	var m fields
	err := m.scan(payload)
	if err != nil {
		return Reply{}, err
	}
	if !m.isCurrent() {
		return Reply{}, errors.New(`"v" is not 1`)
	}
	var r Reply
	if r.Header, err = m.header(); err != nil {
		return Reply{}, err
	}
	if isGiven(m.error) {
		if r.Error, _ = readText(m.error); r.Error == "" {
			return r, &Fault{BadShape, `"error" is empty or not a string`}
		}
		return r, nil
	}
	r.Present, r.Runs = readBin(m.present), readBin(m.runs)
	r.Changes, r.Roster = readBin(m.changes), readBin(m.roster)
	r.Columns, err = readColumns(m.cols)
	return r, err
}

func (m *fields) isCurrent() bool {
	v, ok := readCount(m.v)
	return ok && v == Version
}

func (m *fields) header() (h Header, err error) {
	run, ok := newReader(m.run).bin()
	if !ok || len(run) != len(h.Run) {
		return h, errors.New(`"run" is not 16 bytes of bin`)
	}
	h.Run = [16]byte(run)
	if h.K, ok = readCount(m.k); !ok {
		return h, errors.New(`"k" is not an integer from 0`)
	}
	return h, nil
}

func readColumns(value []byte) ([][][]byte, error) {
	r := newReader(value)
	n, err := r.array()
	if err != nil || n < 1 || n > MaxColumns {
		return nil, &Fault{BadShape, fmt.Sprintf(`"cols" must be an array of 1 to %d columns`, MaxColumns)}
	}
	columns := make([][][]byte, n)
	for i := range columns {
		if columns[i], err = r.ciphertexts("a column"); err != nil {
			return nil, err
		}
	}
	return columns, nil
}

func (r *reader) ciphertexts(what string) ([][]byte, error) {
	n, err := r.array()
	if err != nil || n < 1 || n > MaxRows {
		return nil, &Fault{BadShape, fmt.Sprintf("%s must be an array of 1 to %d ciphertexts", what, MaxRows)}
	}
	list := make([][]byte, n)
	for i := range list {
		var ok bool
		if list[i], ok = r.bin(); !ok {
			return nil, &Fault{BadCiphertext, "a ciphertext is not bin"}
		}
	}
	return list, nil
}
