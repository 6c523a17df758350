package ring

import (
	"encoding/binary"
	"math/big"
)

// Load sets the first lanes of z to the big-endian values, and the rest to one.
func (r *Ring) Load(z Vec, values [][]byte) {
	chunk, term := r.temp[0], r.temp[1]
	clear(chunk)
	clear(z)
	for i, power := range r.powers[1:] {
		for lane := range r.lanes {
			value := []byte{1}
			if lane < len(values) {
				value = values[lane]
			}
			r.unpack(chunk, lane, value, i*r.limbs*r.width)
		}
		r.mul(term, chunk, power)
		for j, limb := range term {
			z[j] += limb
		}
	}
	r.carry(z[:len(r.m)])
	r.carry(z[len(r.m):])
}

// Digits is a residue Low + High·m, as big-endian numbers of a fixed length.
// Neither exceeds m, and Low is below m unless m divides the residue.
type Digits struct{ Low, High []byte }

// Store returns the residues in the first n lanes of x.
func (r *Ring) Store(x Vec, n int) []Digits {
	t := r.temp[0]
	clear(t)
	for lane := range r.lanes {
		t[lane] = 1
	}
	r.mul(t, x, t)
	out := make([]Digits, n)
	for lane := range out {
		size := ceilDiv(r.modulus(lane).BitLen(), 8)
		out[lane] = Digits{r.pack(t, lane, size), r.pack(t[len(r.m):], lane, size)}
	}
	return out
}

// Ints is Store, with each residue as one number below m².
func (r *Ring) Ints(x Vec, n int) []*big.Int {
	out := make([]*big.Int, n)
	var low, high big.Int
	for lane, d := range r.Store(x, n) {
		m := r.modulus(lane)
		high.SetBytes(d.High)
		if low.SetBytes(d.Low).Cmp(m) == 0 {
			low.SetInt64(0)
			high.Add(&high, big.NewInt(1))
		}
		z := new(big.Int).Mul(high.Mod(&high, m), m)
		out[lane] = z.Add(z, &low)
	}
	return out
}

func (r *Ring) modulus(lane int) *big.Int { return r.moduli[lane%len(r.moduli)] }

// Get returns a copy of one lane of x.
func (r *Ring) Get(x Vec, lane int) Elem {
	e := r.alloc(2 * r.limbs)
	for i := range e {
		e[i] = x[i*r.lanes+lane]
	}
	return e
}

// Put sets one lane of z.
func (r *Ring) Put(z Vec, lane int, e Elem) {
	for i, limb := range e {
		z[i*r.lanes+lane] = limb
	}
}

// unpack fills one lane of a digit with the bits of value from bit offset up.
func (r *Ring) unpack(digit []uint, lane int, value []byte, offset int) {
	for i := range r.limbs {
		digit[i*r.lanes+lane] = uint(bitsAt(value, offset+i*r.width)) & r.mask()
	}
}

// bitsAt returns 64 bits of a big-endian number, from bit first up.
func bitsAt(value []byte, first int) uint64 {
	end, shift := len(value)-first>>3, uint(first&7)
	return wordBefore(value, end)>>shift | wordBefore(value, end-8)<<(64-shift)
}

// wordBefore reads the eight bytes before end; those before b's start are zero.
func wordBefore(b []byte, end int) uint64 {
	if end >= 8 {
		return binary.BigEndian.Uint64(b[end-8:])
	}
	var w uint64
	for _, c := range b[:max(end, 0)] {
		w = w<<8 | uint64(c)
	}
	return w
}

// pack returns one lane of a digit as size big-endian bytes.
func (r *Ring) pack(digit []uint, lane, size int) []byte {
	out := make([]byte, size)
	var rest uint // bits of the previous limb that did not fill a byte
	held := 0
	for i := 0; size > 0; i++ {
		limb := digit[i*r.lanes+lane]
		size--
		out[size] = byte(rest | limb<<held)
		rest, held = limb>>(8-held), r.width-(8-held)
		for ; held >= 8 && size > 0; held -= 8 {
			size--
			out[size] = byte(rest)
			rest >>= 8
		}
	}
	return out
}

// carry brings every limb of a digit back to the limb width.
func (r *Ring) carry(digit []uint) {
	for i := range len(digit) - r.lanes {
		digit[i+r.lanes] += digit[i] >> r.width
		digit[i] &= r.mask()
	}
}
