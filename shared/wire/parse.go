package wire

import (
	"errors"
	"fmt"
)

// ParseRequest reads a request. If the error is a *Fault, the Header is valid;
// after any other error the request is too broken to answer.
func ParseRequest(payload []byte) (Request, error) {
	m, err := scan(payload)
	if err != nil {
		return Request{}, err
	}
	var r Request
	if r.Header, err = m.header(); err != nil {
		return Request{}, err
	}
	if !m.isCurrent() {
		return r, &Fault{Unsupported, "this cloud speaks protocol version 1"}
	}
	var ok bool
	if r.Scheme, ok = readText(m["scheme"]); !ok {
		return r, &Fault{Unsupported, `"scheme" is missing or not a string`}
	}
	if r.Law, ok = readText(m["law"]); !ok {
		return r, &Fault{UnknownLaw, `"law" is missing or not a string`}
	}
	if r.N, ok = newReader(m["n"]).bin(); !ok {
		return r, &Fault{BadKey, `"n" is missing or not bin`}
	}
	r.Columns, err = readColumns(m["cols"])
	return r, err
}

// ParseReply reads a reply. If the error is a *Fault, the Header is valid; after
// any other error the payload is not a reply of this version.
func ParseReply(payload []byte) (Reply, error) {
	m, err := scan(payload)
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
	if m.has("error") {
		if r.Error, _ = readText(m["error"]); r.Error == "" {
			return r, &Fault{BadShape, `"error" is empty or not a string`}
		}
		return r, nil
	}
	r.Columns, err = readColumns(m["cols"])
	return r, err
}

func (m fields) isCurrent() bool {
	v, ok := readCount(m["v"])
	return ok && v == Version
}

func (m fields) header() (h Header, err error) {
	run, ok := newReader(m["run"]).bin()
	if !ok || len(run) != len(h.Run) {
		return h, errors.New(`"run" is not 16 bytes of bin`)
	}
	h.Run = [16]byte(run)
	if h.K, ok = readCount(m["k"]); !ok {
		return h, errors.New(`"k" is not an integer from 0`)
	}
	return h, nil
}

func readColumns(value []byte) ([][][]byte, error) {
	r := newReader(value)
	n, err := r.DecodeArrayLen()
	if err != nil || n < 1 || n > MaxColumns {
		return nil, &Fault{BadShape, fmt.Sprintf(`"cols" must be an array of 1 to %d columns`, MaxColumns)}
	}
	columns := make([][][]byte, n)
	for i := range columns {
		rows, err := r.DecodeArrayLen()
		if err != nil || rows < 1 || rows > MaxRows {
			return nil, &Fault{BadShape, fmt.Sprintf("a column must be an array of 1 to %d ciphertexts", MaxRows)}
		}
		columns[i] = make([][]byte, rows)
		for j := range rows {
			var ok bool
			if columns[i][j], ok = r.bin(); !ok {
				return nil, &Fault{BadCiphertext, "a ciphertext is not bin"}
			}
		}
	}
	return columns, nil
}
