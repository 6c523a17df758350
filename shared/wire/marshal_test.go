package wire

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
)

// message is every key, in the order in which they are written.
type message struct {
	V            int        `msgpack:"v"`
	Run          []byte     `msgpack:"run"`
	K            uint64     `msgpack:"k"`
	Scheme       string     `msgpack:"scheme,omitempty"`
	Law          string     `msgpack:"law,omitempty"`
	N            []byte     `msgpack:"n,omitempty"`
	Digest       []byte     `msgpack:"digest,omitempty"`
	Layout       []int      `msgpack:"layout,omitempty"`
	Gains        [][]byte   `msgpack:"gains,omitempty"`
	Key          []byte     `msgpack:"key,omitempty"`
	Roster       []byte     `msgpack:"roster,omitempty"`
	TakesChanges bool       `msgpack:"takes_changes,omitempty"`
	Changes      []byte     `msgpack:"changes,omitempty"`
	Present      []byte     `msgpack:"present,omitempty"`
	Runs         []byte     `msgpack:"runs,omitempty"`
	Columns      [][][]byte `msgpack:"cols,omitempty"`
	Error        string     `msgpack:"error,omitempty"`
}

func TestTheWriterAgreesWithTheLibrary(t *testing.T) {
	for _, n := range []int{0, 1, 15, 16, 31, 32, 127, 128, 255, 256, 65535, 65536} {
		b, text := bytes.Repeat([]byte{7}, n), strings.Repeat("x", n)
		list := slices.Repeat([][]byte{{1}}, n)
		cols := [][][]byte{list, {b}}
		for _, k := range []uint64{uint64(n), uint64(n) << 16, uint64(n) << 47} {
			h := Header{Run: [16]byte{1, 15: 2}, K: k}
			for _, c := range []struct {
				got  []byte
				want message
			}{
				{
					Request{Header: h, Scheme: SchemePaillier, Law: text, N: b, Digest: b, Columns: cols}.Marshal(),
					message{V: 1, Scheme: SchemePaillier, Law: text, N: b, Digest: b, Columns: cols},
				},
				{
					Request{Header: h, Scheme: SchemeBGV, Layout: Layout{n, 2, 3, 4, 5}, Gains: list}.Marshal(),
					message{V: 2, Scheme: SchemeBGV, Layout: []int{n, 2, 3, 4, 5}, Gains: list},
				},
				{
					Request{Header: h, Scheme: SchemeMasks, Key: b, Roster: b, TakesChanges: n%2 == 1, Columns: cols}.Marshal(),
					message{V: 3, Scheme: SchemeMasks, Key: b, Roster: b, TakesChanges: n%2 == 1, Columns: cols},
				},
				{
					Reply{Header: h, Present: b, Runs: b, Changes: b, Roster: b, Columns: cols, Error: text}.Marshal(),
					message{V: 1, Present: b, Runs: b, Changes: b, Roster: b, Columns: cols, Error: text},
				},
			} {
				var want bytes.Buffer
				e := msgpack.NewEncoder(&want)
				e.UseCompactInts(true)
				c.want.Run, c.want.K = h.Run[:], k
				if err := e.Encode(c.want); err != nil || !bytes.Equal(c.got, want.Bytes()) {
					t.Fatalf("size %d, k %d: got %.60x, not %.60x (%v)", n, k, c.got, want.Bytes(), err)
				}
			}
		}
	}
}
