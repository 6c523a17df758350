package bgv

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/cryptotest"
)

// coefficients returns those of the polynomial with these values, nearest zero.
func coefficients(p *prime, values *poly) (m [degree]int64) {
	var x poly
	p.INTT(values[:], x[:])
	for i, c := range x {
		m[i] = centre(c, p.Modulus)
	}
	return m
}

func secretOf(k *SecretKey) [degree]int64 {
	p, values := primes()[wide], new(poly)
	p.IMForm(k.s[wide][:], values[:])
	return coefficients(p, values)
}

// errorsOf returns e, for a fresh ciphertext of zero.
func errorsOf(k *SecretKey, c []byte) [degree]int64 {
	p, o := primes()[wide], new(operand)
	if err := o.parse(c, new(rand.ChaCha8)); err != nil {
		panic(err)
	}
	p.MulCoeffsMontgomeryThenAdd(o[wide].a[:], k.s[wide][:], o[wide].b[:])
	e := coefficients(p, &o[wide].b)
	for i := range e {
		e[i] >>= plainBits
	}
	return e
}

// correlation is the mean of x[i]·y[i+shift], round the end.
func correlation(x, y []int64, shift int) (mean float64) {
	for i := range x {
		mean += float64(x[i]*y[(i+shift)%len(y)]) / float64(len(x))
	}
	return mean
}

func TestKeysAreUniformTernaryAndNew(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	s, other := secretOf(GenerateKey()), secretOf(GenerateKey())
	counts := map[int64]float64{}
	for _, c := range s {
		counts[c]++
	}
	for c := int64(-1); c <= 1; c++ {
		if len(counts) != 3 || math.Abs(counts[c]/degree-1./3) > 0.03 {
			t.Fatalf("the coefficients are %v", counts)
		}
	}
	for shift := range degree {
		if math.Abs(correlation(s[:], other[:], shift)) > 0.07 || (shift > 0 && math.Abs(correlation(s[:], s[:], shift)) > 0.07) {
			t.Fatalf("a key repeats at a distance of %d", shift)
		}
	}
}

func TestErrorsAndSeedsAreNewInEachCiphertext(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 2)
	k, l, zero := GenerateKey(), must(Plan(1, 1, 1)), [][]int64{{0}}
	first := k.Encrypt(l, zero, nil)
	all := [][]byte{slices.Clone(first[0]), k.Encrypt(l, zero, first)[0], k.EncryptGains(l, zero)[0]}
	for i, c := range all {
		next := all[(i+1)%len(all)]
		e, f := errorsOf(k, c), errorsOf(k, next)
		mean := correlation(e[:], []int64{1}, 0)
		if deviation := math.Sqrt(correlation(e[:], e[:], 0)); math.Abs(mean) > 0.2 || math.Abs(deviation-3.24) > 0.12 {
			t.Errorf("errors have the mean %.2f and the deviation %.2f", mean, deviation)
		}
		for _, shift := range []int{0, 1, 2, 64, degree / 2} {
			if math.Abs(correlation(e[:], f[:], shift)) > 0.8 || math.Abs(correlation(e[:], e[:], max(shift, 1))) > 0.8 {
				t.Errorf("errors repeat at a distance of %d", shift)
			}
		}
		for at := freshBytes - seedBytes; at < freshBytes; at += 4 {
			if bytes.Equal(c[at:at+4], next[at:at+4]) {
				t.Errorf("two seeds share four bytes")
			}
		}
	}
}

func TestEverySecretComesFromCryptoRand(t *testing.T) {
	seal := func(seed uint64) []byte {
		cryptotest.SetGlobalRandom(t, seed)
		return GenerateKey().Encrypt(must(Plan(1, 1, 1)), [][]int64{{0}}, nil)[0]
	}
	if !bytes.Equal(seal(1), seal(1)) || bytes.Equal(seal(1), seal(2)) {
		t.Error("a ciphertext does not follow from crypto/rand alone")
	}
}

// The deviations that docs/cryptography.md derives, in multiples of t.
var (
	roundingNoise = math.Sqrt(maxKeyWeight / 12.)
	gainNoise     = math.Sqrt(errorCoins/4.) * (math.Sqrt(MaxRows)*(1<<ResultBits) + (1<<plainBits)*math.Sqrt(12*maxAcross*degree)) / narrowPrime
	signalNoise   = math.Sqrt(errorCoins/4.) * math.Sqrt(64*MaxRows) * (1 << ResultBits) / narrowPrime
)

func TestTheBoundOnFailure(t *testing.T) {
	tail := func(threshold, deviation float64) float64 {
		return 2 * math.Exp(-threshold*threshold/(2*deviation*deviation))
	}
	const room = widePrime / 2 >> plainBits
	each := tail(1700, signalNoise) + tail(room-1700-1, math.Hypot(roundingNoise, gainNoise))
	if bits := math.Log2(each * 64 * MaxRows); bits > -176 {
		t.Errorf("a reply fails with probability 2^%.0f", bits)
	}
	if modulus := new(big.Int).Mul(big.NewInt(widePrime), big.NewInt(narrowPrime)); modulus.BitLen() > 106 {
		t.Errorf("the modulus has %d bits", modulus.BitLen())
	}
}

// The bound assumes that rounding is uniform and independent. This holds it to
// the noise of the layout that sums the most products.
func TestNoiseIsAsDerived(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 3)
	k, weight := newKey(drawTernary())
	l := Layout{Rows: 1024, Signals: maxAcross, Columns: 4, TileRows: 1024, TileSignals: 1}
	gains := matrix(l.Rows, l.Signals, func(i, j int) int64 { return int64(1-(i+j)%2*2) << 37 })
	columns := matrix(l.Columns, l.Signals, func(int, int) int64 { return SignalLimit(gains) })
	reply, p := honestReply(k, l, gains, columns)[0], primes()[wide]

	d1, d2, rest := new(poly), new(poly), new(poly)
	_, _ = p.unpack(d1, reply), p.unpack(d2, reply[wideBytes:])
	p.MulCoeffsMontgomery(d1[:], k.s[wide][:], rest[:])
	p.MulCoeffsMontgomeryThenAdd(d2[:], k.square[:], rest[:])
	p.INTT(rest[:], rest[:])
	noise := make([]int64, degree)
	for i := range noise {
		noise[i] = centre(fold(rest[i]+binary.LittleEndian.Uint64(reply[2*wideBytes+8*i:])), widePrime) >> plainBits
	}
	product := math.Sqrt(maxAcross*degree) * errorCoins / 4 * (1 << plainBits) / narrowPrime
	got, want := math.Sqrt(correlation(noise, noise, 0)), math.Hypot(math.Sqrt(float64(weight)/12), product)
	if math.Abs(got/want-1) > 0.06 || got > math.Hypot(roundingNoise, gainNoise) {
		t.Errorf("the noise has the deviation %.0f, and the model says %.0f", got, want)
	}
	t.Logf("deviation %.0f (model %.0f), largest %d", got, want, max(slices.Max(noise), -slices.Min(noise)))
}
