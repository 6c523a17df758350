package paillier

import (
	"math/big"

	"github.com/veriloop/veriloop/shared/paillier/internal/ring"
)

// A padSource makes pads as Damgård, Jurik and Nielsen do: (hⁿ)^α mod n², for
// one secret h = −x² a key and a fresh α of half the key's length a pad.
type padSource struct {
	bits     int // of α
	rings    [2]*ring.Ring
	combs    [2]*ring.Comb
	p2, q2   *big.Int
	q2Invert *big.Int // 1/q² mod p²
}

func newPadSource(k *PrivateKey) *padSource {
	n, p, q := k.public.n, k.primes[0], k.primes[1]
	s := &padSource{bits: (n.BitLen() + 1) / 2, p2: new(big.Int).Mul(p, p), q2: new(big.Int).Mul(q, q)}
	s.q2Invert = new(big.Int).ModInverse(s.q2, s.p2)
	h := randomBelow(n)
	h.Mul(h, h).Neg(h).Mod(h, n)
	for i, prime := range k.primes {
		r := ring.New(n.BitLen(), prime)
		base := r.NewVec()
		r.Load(base, [][]byte{h.Bytes()})
		r.Exp(base, base, n.BitLen(), n.Bytes())
		comb, isUnit := r.NewComb(r.Get(base, 0), s.bits)
		if !isUnit { // x is a multiple of a prime: as likely as guessing the key
			return newPadSource(k)
		}
		s.rings[i], s.combs[i] = r, comb
	}
	return s
}

// A pad is a + b·n, ready for one message. With m' = m + offset, the ciphertext
// (1 + m·n)(a + b·n) is a + n·((c + m'·a) mod n), where c = b − offset·a.
type pad struct{ a, c *big.Int }

// offset gives every message the same sign and length, so that the time to
// encrypt it does not tell zero, small or negative numbers from others.
var offset = new(big.Int).Lsh(big.NewInt(3), 64)

// An Encrypter encrypts under its owner's key. The costly part, the pad, does
// not depend on the message and can be made ahead of time. Each pad is used
// once. An Encrypter is not safe for concurrent use.
type Encrypter struct {
	key    *PublicKey
	source *padSource
	rings  [2]*ring.Ring
	pads   []pad
	temp   [3]big.Int
}

// NewEncrypter returns an Encrypter with no pads yet.
func NewEncrypter(k *PrivateKey) *Encrypter {
	s := k.padSource()
	return &Encrypter{key: k.public, source: s, rings: [2]*ring.Ring{s.rings[0].Fork(), s.rings[1].Fork()}}
}

// Ready returns the number of pads in stock.
func (e *Encrypter) Ready() int { return len(e.pads) }

// Prepare adds a small batch of pads to the stock.
func (e *Encrypter) Prepare() {
	exponents := make([][]byte, ring.Lanes())
	for i := range exponents {
		exponents[i] = randomBits(e.source.bits)
	}
	e.pads = append(e.pads, e.makePads(exponents)...)
}

func (e *Encrypter) makePads(exponents [][]byte) []pad {
	var halves [2][]*big.Int
	for i, r := range e.rings {
		v := r.NewVec()
		r.ExpComb(v, e.source.combs[i], exponents...)
		halves[i] = r.Ints(v, len(exponents))
	}
	s, pads := e.source, make([]pad, len(exponents))
	x, y, z := &e.temp[0], &e.temp[1], &e.temp[2]
	for i := range pads {
		modP, modQ := halves[0][i], halves[1][i]
		x.Mul(y.Sub(modP, modQ), s.q2Invert)
		reduce(y, x, s.p2, z)
		x.Add(x.Mul(y, s.q2), modQ)
		// The halves' memory serves again.
		b, a := y.QuoRem(x, e.key.n, modP)
		pads[i] = pad{a, reduce(modQ, x.Sub(b, z.Mul(a, offset)), e.key.n, z)}
	}
	return pads
}

// Encrypt returns a fresh ciphertext of m, making a pad if none is in stock.
func (e *Encrypter) Encrypt(m int64) []byte {
	if len(e.pads) == 0 {
		e.Prepare()
	}
	last := len(e.pads) - 1
	p := e.pads[last]
	e.pads[last], e.pads = pad{}, e.pads[:last]

	shifted := [9]byte{byte(3 + m>>63)} // m + offset, as m>>63 is −1 or 0
	for i := range 8 {
		shifted[8-i] = byte(m >> (8 * i))
	}
	x, y, z := &e.temp[0], &e.temp[1], &e.temp[2]
	x.Mul(y.SetBytes(shifted[:]), p.a)
	reduce(y, x.Add(x, p.c), e.key.n, z)
	return x.Add(x.Mul(y, e.key.n), p.a).FillBytes(make([]byte, len(e.key.limit)))
}

// reduce is z.Mod(x, m), with room for the quotient.
func reduce(z, x, m, quotient *big.Int) *big.Int {
	quotient.QuoRem(x, m, z)
	if z.Sign() < 0 {
		z.Add(z, m)
	}
	return z
}
