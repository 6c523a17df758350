// Package wire is the protocol between robots and the cloud: its topics,
// messages and limits. docs/protocol.md is the specification.
//
// [ParseRequest] and [ParseReply] trust nothing. They check every length against
// the limits and the bytes that remain before they allocate, and what they
// return refers to the payload.
package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strings"
)

// Version is the key "v" of every message but a request under SchemeBGV or SchemeMasks.
const Version = 1

// versionBGV is the key "v" of a request under SchemeBGV. A worker that knows only
// version 1 refuses it as unsupported, before it looks for a law or a key.
const versionBGV = 2

// versionMasks is the key "v" of a share.
const versionMasks = 3

// The schemes of encryption.
const (
	SchemePaillier = "paillier"
	SchemeBGV      = "bgv"
	SchemeMasks    = "masks" // of teams
)

// The lengths of a share's Key and Roster.
const (
	KeyIDSize    = 8
	RosterIDSize = 8
)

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

// A Request asks for a matrix to be applied to each column of ciphertexts.
//
// Under SchemeBGV there is no Law or N. Columns holds one list of all the
// ciphertexts, as does the reply's. A request with Gains may have no Columns, and
// its reply is then a [Receipt].
//
// Under SchemeMasks it is a member's share: K is the round, Digest names the team,
// and Columns holds the values and their tags.
type Request struct {
	Header
	Scheme, Law string
	N           []byte // the public key
	Columns     [][][]byte
	// Digest names the matrix. Under SchemePaillier it is nil or a [LawDigest].
	Digest []byte
	Layout Layout   // under SchemeBGV
	Gains  [][]byte // under SchemeBGV: the encrypted matrix, if it is attached

	// Under SchemeMasks these name the key, and the roster that the member holds, if any.
	Key, Roster []byte
	// TakesChanges says that the member can do with a reply's Changes in place of its Runs.
	TakesChanges bool
}

// A Layout gives the sizes of a product under SchemeBGV: a matrix of Rows ×
// Signals, cut into tiles of TileRows × TileSignals, times so many Columns.
type Layout struct{ Rows, Signals, Columns, TileRows, TileSignals int }

// LawDigest tells apart quantised matrices that are served under one name.
func LawDigest(gains [][]int64) []byte {
	data := binary.BigEndian.AppendUint64(nil, uint64(len(gains)))
	data = binary.BigEndian.AppendUint64(data, uint64(len(gains[0])))
	for _, row := range gains {
		for _, g := range row {
			data = binary.BigEndian.AppendUint64(data, uint64(g))
		}
	}
	digest := sha256.Sum256(data)
	return digest[:]
}

// A Reply holds the results in the request's order, or else an Error.
type Reply struct {
	Header
	Columns [][][]byte
	Error   string // "<code>: <text>"

	// A reply to a share says who took part, and brings the roster if the member lacks it.
	Present, Runs []byte
	// In place of Runs it may bring Changes. They apply to the member's roster if Roster
	// is the id of that, and without a Roster to one of zeros.
	Changes, Roster []byte
}

// Receipt returns the reply to a request that brought gains and no columns.
func Receipt(h Header, digest []byte) Reply {
	return Reply{Header: h, Columns: [][][]byte{{digest}}}
}

// Receipt returns the digest that r confirms, or nil if r is no receipt.
func (r Reply) Receipt() []byte {
	if len(r.Columns) == 1 && len(r.Columns[0]) == 1 && len(r.Columns[0][0]) == sha256.Size {
		return r.Columns[0][0]
	}
	return nil
}

// Code returns the code that begins r.Error.
func (r Reply) Code() Code {
	code, _, _ := strings.Cut(r.Error, ":")
	return Code(code)
}

// A Code says why a request was refused.
type Code string

// The codes. UnknownGains is no refusal: it asks the robot to attach its gains.
// BadRound and OtherKey say why a member is absent from one round, and end no run.
const (
	UnknownLaw    Code = "unknown-law"
	BadShape      Code = "bad-shape"
	BadKey        Code = "bad-key"
	BadCiphertext Code = "bad-ciphertext"
	Unsupported   Code = "unsupported"
	UnknownGains  Code = "unknown-gains"
	BadRound      Code = "bad-round"
	OtherKey      Code = "other-key"
)

// A Fault is an error in a message whose Header could be read. The cloud
// answers it, and a robot that waits for that Header treats it as tampering.
type Fault struct {
	Code Code
	Text string
}

func (f *Fault) Error() string { return string(f.Code) + ": " + f.Text }

// sizeBound bounds the length of a message of that shape under a key of keyBits.
func sizeBound(columns, rows, keyBits int) int {
	const header = 96 + MaxLawName
	n := (keyBits + 7) / 8
	return header + n + columns*(3+rows*(3+2*n))
}

// CheckSize returns an error if such a message under Paillier might exceed MaxMessage.
func CheckSize(columns, rows, keyBits int) error {
	if size := sizeBound(columns, rows, keyBits); size > MaxMessage {
		return fmt.Errorf("%d columns of %d ciphertexts at %d bits make a message of %d bytes, and the limit is %d",
			columns, rows, keyBits, size, MaxMessage)
	}
	return nil
}
