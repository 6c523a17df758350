package paillier

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"testing/cryptotest"
)

type vectorKey struct {
	P, Q    string
	Vectors []struct{ By, M, C string }
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func vectorKeys(t testing.TB) []vectorKey {
	data, err := os.ReadFile("testdata/paillier-vectors.json")
	check(t, err)
	var file struct{ Keys []vectorKey }
	check(t, json.Unmarshal(data, &file))
	return file.Keys
}

func keyJSON(p, q string) []byte {
	return fmt.Appendf(nil, `{"version":1,"scheme":"paillier","p":%q,"q":%q}`, p, q)
}

// testKey returns the 1024-bit key (0) or the 2048-bit key (1).
func testKey(t testing.TB, i int) *PrivateKey {
	v := vectorKeys(t)[i]
	k, err := ParseKey(keyJSON(v.P, v.Q))
	check(t, err)
	return k
}

// textbook decrypts with math/big alone.
func textbook(k *PrivateKey, c []byte) *big.Int {
	n := k.public.n
	phi := new(big.Int).Mul(new(big.Int).Sub(k.primes[0], one), new(big.Int).Sub(k.primes[1], one))
	m := new(big.Int).Exp(new(big.Int).SetBytes(c), phi, k.public.n2)
	m.Div(m, n).Mul(m, phi.ModInverse(phi, n)).Mod(m, n)
	if m.Cmp(new(big.Int).Rsh(n, 1)) > 0 {
		m.Sub(m, n)
	}
	return m
}

func TestDecryptsOtherLibraries(t *testing.T) {
	seen := 0
	for i, v := range vectorKeys(t) {
		k := testKey(t, i)
		for _, vector := range v.Vectors {
			c, _ := new(big.Int).SetString(vector.C, 16)
			m, err := k.Decrypt(k.public.encode(c))
			if err != nil || m.String() != vector.M {
				t.Errorf("%s: got %v, %v; want %s", vector.By, m, err, vector.M)
			}
			seen++
		}
	}
	if seen != 42 {
		t.Errorf("read %d vectors", seen)
	}
}

func TestRoundTripAtEverySize(t *testing.T) {
	sizes := []int{1024, 1025, 1100, 2048, 3072, 4096}
	if testing.Short() {
		sizes = sizes[:3]
	}
	for _, bits := range sizes {
		k, err := GenerateKey(bits)
		check(t, err)
		if k.Public().Bits() != bits {
			t.Fatalf("asked for %d bits and got %d", bits, k.Public().Bits())
		}
		e := NewEncrypter(k)
		messages := []int64{0, 1, -1, math.MaxInt64, math.MinInt64, 1 << 53, -12345}
		var cs [][]byte
		for _, m := range messages {
			cs = append(cs, e.Encrypt(m))
		}
		if got := textbook(k, cs[6]); got.Int64() != messages[6] {
			t.Errorf("%d bits: the textbook reads %v", bits, got)
		}
		got, err := k.DecryptSmall(cs, 64)
		if err != nil || fmt.Sprint(got) != fmt.Sprint(messages) {
			t.Errorf("%d bits: got %v, %v", bits, got, err)
		}
	}
}

// keyOf returns a key whose primes have those lengths.
func keyOf(t *testing.T, pBits, qBits int) *PrivateKey {
	every := func(*big.Int) bool { return true }
	k, err := ParseKey(keyJSON(randomPrime(pBits, every).Text(16), randomPrime(qBits, every).Text(16)))
	check(t, err)
	return k
}

// `make portable` runs this on the other kernel.
func TestUnbalancedKeysGoRoundTheLoop(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	data, err := os.ReadFile("testdata/unbalanced-key.json")
	check(t, err)
	stored, err := ParseKey(data)
	check(t, err)
	keys := []*PrivateKey{stored}
	// The widest gaps, on both sides of where either kernel takes another limb.
	lengths := [][2]int{{544, 480}, {511, 513}, {521, 503}, {488, 552}, {541, 542}, {1008, 1072}, {1056, 992}, {1033, 1015}, {1592, 1528}, {2016, 2080}}
	if testing.Short() {
		lengths = lengths[:2]
	}
	for _, bits := range lengths {
		keys = append(keys, keyOf(t, bits[0], bits[1]))
	}
	for _, k := range keys {
		e := NewEncrypter(k)
		column := [][]byte{e.Encrypt(-7), e.Encrypt(1 << 52), e.Encrypt(0)}
		results, err := NewMatrix([][]int64{{1, 0, 0}, {3, -2, -9}}).Apply(k.public, [][][]byte{column})
		check(t, err)
		got, err := k.DecryptSmall(results[0], 114)
		if want := fmt.Sprint([]int64{-7, -21 - 1<<53}); err != nil || fmt.Sprint(got) != want || textbook(k, column[0]).Int64() != -7 {
			t.Errorf("primes of %d and %d bits: got %v, %v", k.primes[0].BitLen(), k.primes[1].BitLen(), got, err)
		}
	}
}

func TestPadsAreFreshAndFullLength(t *testing.T) {
	k := testKey(t, 0)
	e, seen := NewEncrypter(k), map[string]bool{}
	e.Prepare()
	for range 300 { // far past the stock
		seen[string(e.Encrypt(7))] = true
	}
	if len(seen) != 300 {
		t.Errorf("%d distinct ciphertexts of 300", len(seen))
	}
	if 2*e.source.bits < k.Public().Bits() {
		t.Errorf("exponents have %d bits", e.source.bits)
	}
	// A pad is the base to the whole exponent, top bit included.
	value := func(exponent *big.Int) *big.Int {
		e.pads = e.makePads([][]byte{exponent.Bytes()})
		return new(big.Int).SetBytes(e.Encrypt(0))
	}
	alpha := new(big.Int).Sub(new(big.Int).Lsh(one, uint(e.source.bits)), big.NewInt(12345))
	if want := new(big.Int).Exp(value(one), alpha, k.public.n2); value(alpha).Cmp(want) != 0 {
		t.Error("a pad is not the base raised to its exponent")
	}
}

func TestDecryptSmallAtEveryCountAndBound(t *testing.T) {
	k := testKey(t, 0)
	e := NewEncrypter(k)
	for _, bits := range []int{53, 71, 114} {
		top := new(big.Int).Sub(new(big.Int).Lsh(one, uint(bits)), one)
		var cs [][]byte
		var want []*big.Int
		for i := range 38 {
			m := []*big.Int{top, new(big.Int).Neg(top), new(big.Int), new(big.Int).Neg(top), top}[i%5]
			cs, want = append(cs, k.public.Shift(e.Encrypt(0), m)), append(want, m)
			if i > 10 && i%9 != 1 {
				continue
			}
			if got, err := k.DecryptSmall(cs, bits); err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("%d of %d bits: got %v, %v", len(cs), bits, got, err)
			}
		}
		cs[0] = k.public.Shift(cs[0], one)
		if _, err := k.DecryptSmall(cs, bits); !errors.Is(err, ErrRange) {
			t.Errorf("2^%d: got %v", bits, err)
		}
	}
}

// A decryption modulo p alone would accept these, and so reveal p.
func TestDecryptSmallUsesBothPrimes(t *testing.T) {
	k := testKey(t, 0)
	for _, p := range k.primes {
		if _, err := k.DecryptSmall([][]byte{k.public.Encrypt(p)}, 70); !errors.Is(err, ErrRange) {
			t.Errorf("got %v", err)
		}
	}
}

func TestInvalidCiphertexts(t *testing.T) {
	k := testKey(t, 0)
	pub, good := k.public, NewEncrypter(k).Encrypt(1)
	for name, c := range map[string][]byte{
		"empty": {}, "short": good[1:], "long": append([]byte{0}, good...), "zero": make([]byte, len(good)),
		"n²": pub.limit, "ones": bytes.Repeat([]byte{0xff}, len(good)), "n": pub.encode(new(big.Int).Set(pub.n)),
		"p": pub.encode(new(big.Int).Set(k.primes[0])), "q": pub.encode(new(big.Int).Set(k.primes[1])),
	} {
		for at := range 9 {
			cs := [][]byte{good, good, good, good, good, good, good, good, good}
			cs[at] = c
			if _, err := k.DecryptSmall(cs, 60); !errors.Is(err, errCiphertext) {
				t.Errorf("decrypting %s at %d: %v", name, at, err)
			}
			if _, err := NewMatrix([][]int64{make([]int64, 9)}).Apply(pub, [][][]byte{cs}); !errors.Is(err, errCiphertext) {
				t.Errorf("multiplying %s at %d: %v", name, at, err)
			}
		}
	}
}

func TestMatrixMatchesPlainProduct(t *testing.T) {
	k, rng := testKey(t, 0), rand.New(rand.NewPCG(3, 4))
	e := NewEncrypter(k)
	draw := func() int64 {
		edges := []int64{0, 0, 1, -1, math.MaxInt64, math.MinInt64}
		if i := rng.IntN(16); i < len(edges) {
			return edges[i]
		}
		return int64(rng.Uint64()) >> rng.IntN(64)
	}
	windows := map[int]bool{}
	for trial := range 24 {
		gains, inputs := make([][]int64, 1+trial%12), 1+rng.IntN(5)
		for i := range gains {
			for range inputs {
				gains[i] = append(gains[i], draw()>>(trial%3*30))
			}
		}
		plain, columns := make([][]int64, 1+trial%3), make([][][]byte, 1+trial%3)
		for c := range plain {
			for j := range inputs {
				plain[c] = append(plain[c], draw())
				columns[c] = append(columns[c], e.Encrypt(plain[c][j]))
			}
		}
		m := NewMatrix(gains)
		windows[m.odd] = true
		results, err := m.Apply(k.public, columns)
		check(t, err)
		for c, result := range results {
			got, err := k.DecryptSmall(result, 130)
			check(t, err)
			for i, row := range gains {
				want := new(big.Int)
				for j, g := range row {
					want.Add(want, new(big.Int).Mul(big.NewInt(g), big.NewInt(plain[c][j])))
				}
				if got[i].Cmp(want) != 0 {
					t.Fatalf("%v·%v: got %v, want %v", row, plain[c], got[i], want)
				}
			}
		}
	}
	if len(windows) < 3 {
		t.Errorf("only these table sizes were tried: %v", windows)
	}
}

func TestKeyFileVersion1(t *testing.T) {
	data, err := os.ReadFile("testdata/key-v1.json")
	check(t, err)
	k, err := ParseKey(data)
	check(t, err)
	if !bytes.Equal(k.Marshal(), data) {
		t.Errorf("wrote %s", k.Marshal())
	}
}

func TestBadKeysNameTheCauseAndNoSecret(t *testing.T) {
	small, large := vectorKeys(t)[0], vectorKeys(t)[1]
	for want, data := range map[string][]byte{
		"JSON":            keyJSON(small.P, small.Q)[:100],
		"version 2":       []byte(`{"version":2}`),
		"scheme":          []byte(`{"version":1,"scheme":"rsa"}`),
		`"p" must be`:     []byte(`{"version":1,"scheme":"paillier","p":5}`),
		"q is missing":    keyJSON(small.P, ""),
		"hexadecimal":     keyJSON(small.P+"g", small.Q),
		"q is not prime":  keyJSON(small.P, small.Q+"0"),
		"p is not prime":  keyJSON("-"+small.P, small.Q),
		"equal":           keyJSON(small.P, small.P),
		"same length":     keyJSON(small.P, large.Q),
		"1024 to 4096":    keyJSON("b", "d"),
		"at most 4096 bi": keyJSON(strings.Repeat("f", 600), small.Q),
	} {
		_, err := ParseKey(data)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), small.P[:8]) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func FuzzParseKey(f *testing.F) {
	v := vectorKeys(f)[0]
	f.Add(keyJSON(v.P, v.Q))
	f.Add(keyJSON("b", "d"))
	f.Fuzz(func(t *testing.T, data []byte) {
		k, err := ParseKey(data)
		if err != nil {
			return
		}
		if m, err := k.Decrypt(NewEncrypter(k).Encrypt(-5)); err != nil || m.Int64() != -5 {
			t.Fatalf("an accepted key gives %v, %v", m, err)
		}
	})
}

// BenchmarkArrangement compares ways to spread a step's eight results over sums.
func BenchmarkArrangement(b *testing.B) {
	k := testKey(b, 1)
	e := NewEncrypter(k)
	var cs [][]byte
	for m := range int64(8) {
		cs = append(cs, e.Encrypt(m))
	}
	for _, perSum := range []int{1, 2, 4, 8} {
		b.Run(fmt.Sprint(perSum, "-per-sum"), func(b *testing.B) {
			for b.Loop() {
				_, err := k.decryptDigits(cs, 70, perSum)
				check(b, err)
			}
		})
	}
}

// BenchmarkCloudArrangement compares a pass for each column with one for both.
func BenchmarkCloudArrangement(b *testing.B) {
	k := testKey(b, 1)
	e := NewEncrypter(k)
	m := NewMatrix([][]int64{
		{10000, 0, 1500, 0, -1500, 0}, {0, 10000, 0, 1500, 0, -1500},
		{2000, 0, 40000, 0, -40000, 0}, {0, 2000, 0, 40000, 0, -40000},
	})
	columns := make([][][]byte, 2)
	for i := range 12 {
		columns[i%2] = append(columns[i%2], e.Encrypt(int64(i)))
	}
	for _, together := range []int{1, 2} {
		b.Run(fmt.Sprint(together, "-columns-a-pass"), func(b *testing.B) {
			for b.Loop() {
				for i := 0; i < len(columns); i += together {
					_, err := m.Apply(k.public, columns[i:i+together])
					check(b, err)
				}
			}
		})
	}
}
