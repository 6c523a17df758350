// Package wire is version 1 of the protocol between robots and the cloud: its
// topics, messages and limits. docs/protocol.md is the specification.
//
// [ParseRequest] and [ParseReply] trust nothing. They check every length against
// the limits and the bytes that remain before they allocate, and what they
// return refers to the payload.
package wire

import (
	"bytes"
	"fmt"

	"github.com/vmihailenco/msgpack/v5"
)

// Version is the protocol version, the key "v".
const Version = 1

// SchemePaillier is the only scheme of this version.
const SchemePaillier = "paillier"

// The protocol's limits.
const (
	MaxMessage = 4 << 20 // bytes
	MaxColumns = 64
	MaxRows    = 256
	MaxLawName = 256 // bytes
	maxDepth   = 8
)

// A Header ties a reply to its request.
type Header struct {
	Run [16]byte // chosen at random when the robot starts
	K   uint64   // counts the run's requests from 0
}

// A Request asks for a law to be applied to each column of ciphertexts.
type Request struct {
	Header
	Scheme, Law string
	N           []byte // the public key
	Columns     [][][]byte
}

// A Reply holds the results in the request's order, or else an Error.
type Reply struct {
	Header
	Columns [][][]byte
	Error   string // "<code>: <text>"
}

// A Code says why a request was refused.
type Code string

// The codes of version 1.
const (
	UnknownLaw    Code = "unknown-law"
	BadShape      Code = "bad-shape"
	BadKey        Code = "bad-key"
	BadCiphertext Code = "bad-ciphertext"
	Unsupported   Code = "unsupported"
)

// A Fault is an error in a message whose Header could be read. The cloud
// answers it, and a robot that waits for that Header treats it as tampering.
type Fault struct {
	Code Code
	Text string
}

func (f *Fault) Error() string { return string(f.Code) + ": " + f.Text }

// Marshal returns the request's payload.
func (r Request) Marshal() []byte {
	return marshal(body{Run: r.Run[:], K: r.K, Scheme: r.Scheme, Law: r.Law, N: r.N, Columns: r.Columns})
}

// Marshal returns the reply's payload.
func (r Reply) Marshal() []byte {
	return marshal(body{Run: r.Run[:], K: r.K, Columns: r.Columns, Error: r.Error})
}

type body struct {
	V       int        `msgpack:"v"`
	Run     []byte     `msgpack:"run"`
	K       uint64     `msgpack:"k"`
	Scheme  string     `msgpack:"scheme,omitempty"`
	Law     string     `msgpack:"law,omitempty"`
	N       []byte     `msgpack:"n,omitempty"`
	Columns [][][]byte `msgpack:"cols,omitempty"`
	Error   string     `msgpack:"error,omitempty"`
}

func marshal(b body) []byte {
	b.V = Version
	var buf bytes.Buffer
	if len(b.Columns) > 0 && len(b.Columns[0]) > 0 {
		buf.Grow(sizeBound(len(b.Columns), len(b.Columns[0]), 4*len(b.Columns[0][0])))
	}
	e := msgpack.NewEncoder(&buf)
	e.UseCompactInts(true)
	if err := e.Encode(&b); err != nil {
		panic(fmt.Sprint("wire: encoding into memory failed: ", err))
	}
	return buf.Bytes()
}

// sizeBound bounds the length of a message of that shape under a key of keyBits.
func sizeBound(columns, rows, keyBits int) int {
	const header = 96 + MaxLawName
	n := (keyBits + 7) / 8
	return header + n + columns*(3+rows*(3+2*n))
}

// CheckSize returns an error if such a message might exceed MaxMessage.
func CheckSize(columns, rows, keyBits int) error {
	if size := sizeBound(columns, rows, keyBits); size > MaxMessage {
		return fmt.Errorf("%d columns of %d ciphertexts at %d bits make a message of %d bytes, and the limit is %d",
			columns, rows, keyBits, size, MaxMessage)
	}
	return nil
}
