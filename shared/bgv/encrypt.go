package bgv

import (
	crand "crypto/rand"
	"encoding/binary"
	"math"

	"github.com/tuneinsight/lattigo/v6/ring"
)

// An error is the number of heads in errorCoins tosses, less its mean. Its
// deviation is √errorCoins/2 = 3.24.
const errorCoins = 42

// A pad is the part of one ciphertext that does not depend on its message. It is
// as secret as the key, and is used once.
type pad struct {
	seed   [seedBytes]byte // of a
	errors [degree]int8    // e
	masks  [2]poly         // −a·s, as values below twice each prime
}

// fill draws a pad. No branch or address here depends on e or s.
func (k *SecretKey) fill(d *pad, s *scratch) {
	crand.Read(s.coins[:])
	for i := range d.errors {
		first := uint(errorCoins * i)
		d.errors[i] = int8(drawError(binary.LittleEndian.Uint64(s.coins[first/8:]) >> (first % 8)))
	}
	crand.Read(d.seed[:])
	s.stream.Seed(d.seed)
	for n, p := range primes() {
		mask, key, q, qInverse := &d.masks[n], &k.s[n], p.Modulus, p.MRedConstant
		p.expand(mask, &s.stream)
		for i, a := range mask {
			mask[i] = 2*q - ring.MRedLazy(a, key[i], q, qInverse)
		}
	}
}

// drawError counts heads among the coins itself, as bits.OnesCount may use a table.
func drawError(coins uint64) int64 {
	x := coins & (1<<errorCoins - 1)
	x -= x >> 1 & 0x5555555555555555
	x = x&0x3333333333333333 + x>>2&0x3333333333333333
	return int64((x+x>>4)&0x0f0f0f0f0f0f0f0f*0x0101010101010101>>56) - errorCoins/2
}

// seal writes b = m + t·e − a·s and the seed of a, for the m in s.message. No branch
// or address here depends on m, e or s.
func (d *pad) seal(out []byte, s *scratch) {
	b := &s.polys[0]
	for n, p := range primes() {
		q, size, mask := p.Modulus, p.bits&63, &d.masks[n]
		bias := ((1<<49)/q + 1) * q // m + t·e is below 2⁴⁹ in size
		for i, m := range &s.message {
			b[i] = uint64(m+int64(d.errors[i])<<plainBits) + bias
		}
		p.forward(b)
		for i, x := range b {
			x += mask[i] // forward leaves room for that
			b[i] = lift(int64(x-(x>>size+1)*q), q)
		}
		p.pack(out[p.offset:], b)
	}
	copy(out[freshBytes-seedBytes:], d.seed[:])
}

// EncryptGains returns a ciphertext for each tile of gains, which must have the
// layout's shape and a SignalLimit above zero.
func (k *SecretKey) EncryptGains(l Layout, gains [][]int64) [][]byte {
	return k.encryptAll(make([][]byte, l.tiles()), nil, func(m *[degree]int64, i int) { l.placeTile(m, gains, i) })
}

// Encrypt returns the ciphertexts of a request. The columns must have the
// layout's shape and keep to the gains' SignalLimit, or results wrap around. It
// reuses the memory of old, which is nil or an earlier result for this layout.
func (k *SecretKey) Encrypt(l Layout, columns [][]int64, old [][]byte) [][]byte {
	return (&Encrypter{key: k}).Encrypt(l, columns, old)
}

// encryptAll uses up the pads, and draws more if they are too few.
func (k *SecretKey) encryptAll(out [][]byte, pads []pad, place func(m *[degree]int64, i int)) [][]byte {
	_ = each(len(out), math.MaxInt, func(i int, s *scratch) error { // cannot fail
		if out[i] == nil {
			out[i] = make([]byte, freshBytes)
		}
		clear(s.message[:])
		place(&s.message, i)
		if i < len(pads) {
			pads[i].seal(out[i], s)
			return nil
		}
		k.fill(&s.pad, s)
		s.pad.seal(out[i], s)
		return nil
	})
	return out
}

// An Encrypter encrypts requests with a stock of pads, which are two thirds of the
// work, and can be made ahead of time. It is not safe for concurrent use.
type Encrypter struct {
	key   *SecretKey
	stock []pad // what lies between its length and its capacity is used up
}

// NewEncrypter returns an Encrypter with room for the pads of a request in each of
// these layouts, at 68 KiB for each ciphertext, up to a limit. It has none yet.
func (k *SecretKey) NewEncrypter(requests ...Layout) *Encrypter {
	// A small request is quick anyway, and is quicker still with a pad in the cache.
	const fewest, most = 3, 64
	n := 0
	for _, l := range requests {
		n += l.inputs()
	}
	if n < fewest {
		n = 0
	}
	return &Encrypter{k, make([]pad, 0, min(n, most))}
}

// Prepare adds a few pads to the stock, and reports whether there is room for more.
func (e *Encrypter) Prepare() (more bool) {
	const few = 8
	had := len(e.stock)
	if had == cap(e.stock) {
		return false
	}
	e.stock = e.stock[:min(had+few, cap(e.stock))]
	_ = each(len(e.stock)-had, math.MaxInt, func(i int, s *scratch) error { // cannot fail
		e.key.fill(&e.stock[had+i], s)
		return nil
	})
	return len(e.stock) < cap(e.stock)
}

// Encrypt is [SecretKey.Encrypt], with pads from the stock while it lasts.
func (e *Encrypter) Encrypt(l Layout, columns [][]int64, old [][]byte) [][]byte {
	if old == nil {
		old = make([][]byte, l.inputs())
	}
	left := max(len(e.stock)-len(old), 0)
	pads := e.stock[left:]
	e.stock = e.stock[:left]
	return e.key.encryptAll(old, pads, func(m *[degree]int64, i int) { l.placeInput(m, columns, i) })
}
