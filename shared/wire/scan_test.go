package wire

import (
	"bytes"
	"math"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// Every code, before every length of a few tails, is read as the library reads it.
func TestTheReaderAgreesWithTheLibrary(t *testing.T) {
	tails := [][]byte{
		make([]byte, 40), bytes.Repeat([]byte{1}, 300), {0, 2, 7, 7, 7, 7}, {0, 0, 0, 2, 7, 7, 7, 7},
		{0x40, 0x08, 0, 0, 0, 0, 0, 0}, {0x80, 0, 0, 0, 0, 0, 0, 1},
	}
	for code := range 256 {
		for _, tail := range tails {
			for n := range len(tail) + 1 {
				value := append([]byte{byte(code)}, tail[:n]...)
				ours := newReader(value)
				err := ours.skip(1)
				if width(byte(code)) == 4 && n >= 4 && tail[0] != 0 && err != nil { // the library would allocate that length
					continue
				}
				rest := bytes.NewReader(value)
				theirErr := msgpack.NewDecoder(rest).Skip()
				if (err == nil) != (theirErr == nil) || (err == nil && ours.left() != rest.Len()) {
					t.Fatalf("%x: %v with %d bytes left; the library: %v with %d", value, err, ours.left(), theirErr, rest.Len())
				}
				if err == nil {
					compareCounts(t, value)
				}
			}
		}
	}
}

func compareCounts(t *testing.T, value []byte) {
	var want float64
	var count uint64
	isCount := false
	if value[0] != msgpcode.Nil && value[0] != msgpcode.Uint64 && msgpack.Unmarshal(value, &want) == nil {
		isFloat := value[0] == msgpcode.Float || value[0] == msgpcode.Double
		isCount = want >= 0 && want == math.Floor(want) && (!isFloat || want <= 1<<53)
	} else if value[0] == msgpcode.Uint64 && msgpack.Unmarshal(value, &count) == nil {
		want, isCount = float64(count), true
	}
	if got, ok := readCount(value); ok != isCount || (ok && float64(got) != want) {
		t.Fatalf("%x: got %d, %v; the library reads %v", value, got, ok, want)
	}
}
