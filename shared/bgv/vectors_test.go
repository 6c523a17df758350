package bgv

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/shared/wire"
)

// The vectors come from the Python worker, which follows docs/protocol.md.
func TestVectors(t *testing.T) {
	const dir = "../../deployments/vectors/"
	var v struct {
		Seed, Secret            string
		Stream, Reply           []string
		A, X                    [][]string
		Gains, Columns, Results [][]int64
	}
	if err := json.Unmarshal(must(os.ReadFile(dir+"bgv.json")), &v); err != nil {
		t.Fatal(err)
	}
	expect := func(what string, got []uint64, want []string) {
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s: got %v, want %v", what, got, want)
		}
	}
	seed := [seedBytes]byte(must(hex.DecodeString(v.Seed)))
	stream, n := rand.NewChaCha8(seed), make([]uint64, 126)
	for i := range n {
		n[i] = stream.Uint64()
	}
	expect("the stream", append(n[:2:2], n[123:]...), v.Stream)
	stream.Seed(seed)
	for i, p := range primes() {
		x := new(poly)
		p.expand(x, stream)
		expect("a", []uint64{x[0], x[degree-1]}, v.A[i])
		p.transform(x, &[degree]int64{1: 1})
		expect("X", x[:4], v.X[i])
	}

	r := must(wire.ParseRequest(must(os.ReadFile(dir + "bgv-request.msgpack"))))
	l, s := Layout(r.Layout), new([degree]int64)
	for i, c := range v.Secret {
		s[i] = int64(strings.IndexRune("-0+", c) - 1)
	}
	key, _ := newKey(s)
	gains := must(ParseGains(l, r.Gains))
	reply := multiply(l, gains, r.Columns[0])
	for i, c := range reply {
		if got := fmt.Sprintf("%x", sha256.Sum256(c)); got != v.Reply[i] {
			t.Errorf("ciphertext %d of the reply has the hash %s", i, got)
		}
	}
	if Digest(r.Gains) != [sha256.Size]byte(r.Digest) || SignalLimit(v.Gains) != v.Columns[0][0] {
		t.Errorf("the digest differs, or the limit %d", SignalLimit(v.Gains))
	}
	for _, reply := range [][][]byte{reply, multiply(l, gains, key.Encrypt(l, v.Columns, nil))} {
		if got := must(key.Decrypt(l, reply)); !reflect.DeepEqual(got, v.Results) {
			t.Errorf("got %v", got)
		}
	}
}
