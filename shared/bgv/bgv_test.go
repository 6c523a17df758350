package bgv

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/veriloop/veriloop/shared/wire"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var testKey = GenerateKey()

func matrix(rows, columns int, entry func(i, j int) int64) [][]int64 {
	m := make([][]int64, rows)
	for i := range m {
		for j := range columns {
			m[i] = append(m[i], entry(i, j))
		}
	}
	return m
}

func apply(gains, columns [][]int64) [][]int64 {
	return matrix(len(columns), len(gains), func(c, i int) (z int64) {
		for j, g := range gains[i] {
			z += g * columns[c][j]
		}
		return z
	})
}

func multiply(l Layout, g *Gains, request [][]byte) [][]byte {
	for p := must(g.Multiply(l, request, 2)); ; {
		if reply := p.Advance(2); reply != nil {
			return reply
		}
	}
}

func honestReply(k *SecretKey, l Layout, gains, columns [][]int64) [][]byte {
	return multiply(l, must(ParseGains(l, k.EncryptGains(l, gains))), k.Encrypt(l, columns, nil))
}

func totalBytes(list [][]byte) int { return len(bytes.Join(list, nil)) }

func TestProductsAreExactAtTheVeryLimit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rows, signals := rapid.IntRange(1, 150).Draw(t, "rows"), rapid.IntRange(1, 150).Draw(t, "signals")
		l := must(Plan(rows, signals, rapid.IntRange(1, 9).Draw(t, "columns")))
		other := l
		other.TileRows, other.TileSignals = rapid.IntRange(ceilDiv(rows, 4), rows).Draw(t, "h"), rapid.IntRange(ceilDiv(signals, 4), signals).Draw(t, "w")
		if other.Check() == nil {
			l = other
		}
		random, top := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), int64(1)<<rapid.IntRange(0, 35).Draw(t, "bits")
		gains := matrix(rows, signals, func(int, int) int64 { return random.Int64N(2*top+1) - top })
		limit := SignalLimit(gains)
		// Each column takes one row's result as far out as it can go.
		columns := matrix(l.Columns, signals, func(c, j int) int64 { return limit * (gains[c%rows][j]>>63 | 1) * int64(1-c&1*2) })
		sealed, request := testKey.EncryptGains(l, gains), testKey.Encrypt(l, columns, nil)
		reply := multiply(l, must(ParseGains(l, sealed)), request)
		if got := must(testKey.Decrypt(l, reply)); !reflect.DeepEqual(got, apply(gains, columns)) {
			t.Fatalf("%+v: wrong results", l)
		}
		if g, q, r := l.Sizes(); g != totalBytes(sealed) || q != totalBytes(request) || r != totalBytes(reply) {
			t.Fatalf("%+v: wrong sizes", l)
		}
	})
}

func TestTheLimitIsTight(t *testing.T) {
	const top = 1<<ResultBits - 1
	l, gains := must(Plan(1, 1, 3)), [][]int64{{1}}
	got := must(testKey.Decrypt(l, honestReply(testKey, l, gains, [][]int64{{top}, {-top}, {top + 1}})))
	if SignalLimit(gains) != top || got[0][0] != top || got[1][0] != -top || got[2][0] == top+1 {
		t.Errorf("got %v", got)
	}
	for want, gains := range map[int64][][]int64{top: {{0}}, top / 7: {{1, 1}, {-3, 4}}, 1: {{-top}}, 0: {{math.MinInt64, math.MinInt64}}} {
		if got := SignalLimit(gains); got != want {
			t.Errorf("%v: got %d, want %d", gains, got, want)
		}
	}
}

func TestPlansKeepToTheLimits(t *testing.T) {
	for _, shape := range [][3]int{{4, 6, 2}, {64, 64, 2}, {64, 64, 64}, {256, 513, 1}, {512, 512, 1}, {1024, 256, 1}, {1, 1024, 64}, {1024, 1, 64}, {256, 256, 4}} {
		l, err := Plan(shape[0], shape[1], shape[2])
		if err != nil || l.Check() != nil {
			t.Fatalf("%v: %+v, %v", shape, l, err)
		}
		blank := func(n int) [][]byte { return slices.Repeat([][]byte{make([]byte, freshBytes)}, n) }
		r := wire.Request{
			Header: wire.Header{K: math.MaxUint64}, Scheme: wire.SchemeBGV, Digest: make([]byte, 32), Layout: wire.Layout(l),
			Gains: blank(l.tiles()), Columns: [][][]byte{blank(l.inputs())},
		}
		if gains, request, _ := l.Sizes(); len(r.Marshal()) > gains+request+envelope {
			t.Errorf("%v: the envelope is too small", shape)
		}
	}
	if _, request, reply := must(Plan(4, 6, 2)).Sizes(); request+envelope > 60<<10 || reply+envelope > 64<<10 {
		t.Errorf("the paper's law takes %d and %d bytes", request, reply)
	}
	for want, shape := range map[string][3]int{"do not fit": {1024, 1024, 1}, "1 to 1024": {1025, 1, 1}, "1 to 64": {1, 1, 65}} {
		if _, err := Plan(shape[0], shape[1], shape[2]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v", shape, err)
		}
	}
	for _, l := range []Layout{{}, {4, 6, 2, 0, 6}, {4, 6, 2, 5, 6}, {65, 64, 1, 65, 64}, {1, 33, 1, 1, 1}, {1024, 32, 64, 1, 1}, {64, 64, 1, 65535, 65535}} {
		if l.Check() == nil {
			t.Errorf("%+v passes", l)
		}
	}
}

func TestMalformedCiphertextsAreRefused(t *testing.T) {
	l, one := must(Plan(1, 1, 1)), [][]int64{{1}}
	sealed := testKey.EncryptGains(l, one)
	gains, reply := must(ParseGains(l, sealed)), honestReply(testKey, l, one, one)
	spoilt := func(c []byte, ones ...int) (cases [][][]byte) {
		for _, at := range ones {
			cases = append(cases, [][]byte{slices.Concat(c[:at], bytes.Repeat([]byte{255}, 8), c[at+8:])})
		}
		return append(cases, nil, [][]byte{c, c}, [][]byte{c[1:]}, [][]byte{append(c[:len(c):len(c)], 0)})
	}
	for i, c := range spoilt(sealed[0], 0, wideBytes-8, wideBytes, wideBytes+narrowBytes-8) {
		_, asGains := ParseGains(l, c)
		if _, asRequest := gains.Multiply(l, c, 1); asGains == nil || asRequest == nil {
			t.Errorf("fresh ciphertext %d: %v, %v", i, asGains, asRequest)
		}
	}
	for i, c := range spoilt(reply[0], 0, 2*wideBytes-8, 2*wideBytes) {
		if _, err := testKey.Decrypt(l, c); err == nil {
			t.Errorf("reply %d passes", i)
		}
	}
}

// Whole ciphertexts are too long to mutate well, so the input is laid over one.
func FuzzCiphertexts(f *testing.F) {
	f.Add(uint16(4), uint16(6), uint8(2), uint16(4), uint16(6), uint16(0), []byte{255})
	fresh := testKey.Encrypt(must(Plan(1, 1, 1)), [][]int64{{1}}, nil)[0]
	f.Fuzz(func(t *testing.T, rows, signals uint16, columns uint8, h, w, at uint16, patch []byte) {
		l := Layout{int(rows), int(signals), int(columns), int(h), int(w)}
		if l.Check() != nil || l.cost() > 100 {
			return
		}
		c := slices.Clone(fresh)
		copy(c[int(at)%len(c):], patch)
		gains, err := ParseGains(l, slices.Repeat([][]byte{c}, l.tiles()))
		if err != nil {
			return
		}
		reply := multiply(l, gains, slices.Repeat([][]byte{c}, l.inputs()))
		if _, err := testKey.Decrypt(l, reply); err != nil {
			t.Fatalf("our own reply is malformed: %v", err)
		}
		copy(reply[0][int(at)%len(reply[0]):], patch)
		_, _ = testKey.Decrypt(l, reply)
	})
}

func BenchmarkStep(b *testing.B) {
	for _, shape := range [][3]int{{4, 6, 2}, {64, 64, 2}, {256, 513, 1}} {
		l := must(Plan(shape[0], shape[1], shape[2]))
		ones := func(int, int) int64 { return 1 }
		gains, columns := must(ParseGains(l, testKey.EncryptGains(l, matrix(l.Rows, l.Signals, ones)))), matrix(l.Columns, l.Signals, ones)
		request := testKey.Encrypt(l, columns, nil)
		reply := multiply(l, gains, request)
		for _, part := range []struct {
			name string
			run  func()
		}{
			{"encrypt", func() { testKey.Encrypt(l, columns, request) }},
			{"multiply", func() { multiply(l, gains, request) }},
			{"decrypt", func() { must(testKey.Decrypt(l, reply)) }},
		} {
			b.Run(fmt.Sprint(l, "/", part.name), func(b *testing.B) {
				for b.Loop() {
					part.run()
				}
			})
		}
	}
}
