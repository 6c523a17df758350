package masks

import (
	"encoding/binary"
	"math/big"
	"math/bits"
)

// size is the length of an element on the wire.
const size = 16

const low63 = 1<<63 - 1

// An element is a number from 0 to P − 1, where P = 2¹²⁷ − 1. No operation on one
// branches on its value or indexes by it, except centred.
type element struct{ hi, lo uint64 }

// reduce takes any 128 bits modulo P. Since 2¹²⁷ ≡ 1, the top bit moves to the bottom.
func reduce(hi, lo uint64) element {
	lo, carry := bits.Add64(lo, hi>>63, 0)
	hi = hi&low63 + carry
	// That is at most P + 1. Adding 1 sets the top bit only if it is P or more.
	_, carry = bits.Add64(lo, 1, 0)
	over := (hi + carry) >> 63
	lo, carry = bits.Add64(lo, over, 0)
	return element{(hi + carry) & low63, lo}
}

func (a element) add(b element) element {
	lo, carry := bits.Add64(a.lo, b.lo, 0)
	return reduce(a.hi+b.hi+carry, lo)
}

func (a element) neg() element { return reduce(a.hi^low63, ^a.lo) }

func (a element) sub(b element) element { return a.add(b.neg()) }

func (a element) mul(b element) element {
	h00, w0 := bits.Mul64(a.lo, b.lo)
	h01, l01 := bits.Mul64(a.lo, b.hi)
	h10, l10 := bits.Mul64(a.hi, b.lo)
	h11, l11 := bits.Mul64(a.hi, b.hi)
	w1, carry := bits.Add64(h00, l01, 0)
	w2, carry := bits.Add64(h01, l11, carry)
	w3 := h11 + carry
	w1, carry = bits.Add64(w1, l10, 0)
	w2, carry = bits.Add64(w2, h10, carry)
	w3 += carry
	// The product has 254 bits: its upper 127 are added to its lower.
	return element{w1 & low63, w0}.add(element{w3<<1 | w2>>63, w2<<1 | w1>>63})
}

// inverse returns a^(P − 2), whose exponent is 127 ones but for bit 1.
func (a element) inverse() element {
	power := a
	for bit := 125; bit >= 0; bit-- {
		power = power.mul(power)
		if bit != 1 {
			power = power.mul(a)
		}
	}
	return power
}

// differs is 0 only if a equals b.
func (a element) differs(b element) uint64 { return (a.hi ^ b.hi) | (a.lo ^ b.lo) }

func fromInt(x int64) element {
	sign := uint64(x >> 63) // P + x is 2¹²⁷ + x − 1
	lo, _ := bits.Add64(uint64(x), sign, 0)
	return element{sign & low63, lo}
}

func fromInts(xs []int64) []element {
	elements := make([]element, len(xs))
	for i, x := range xs {
		elements[i] = fromInt(x)
	}
	return elements
}

// fromRandom makes a number of 16 random bytes.
func fromRandom(b []byte) element {
	return reduce(binary.BigEndian.Uint64(b)&low63, binary.BigEndian.Uint64(b[8:]))
}

// parse reports false unless b is an element as append writes it.
func parse(b []byte) (element, bool) {
	if len(b) != size {
		return element{}, false
	}
	a := element{binary.BigEndian.Uint64(b), binary.BigEndian.Uint64(b[8:])}
	return a, a.hi <= low63 && a != element{low63, 1<<64 - 1}
}

func (a element) append(b []byte) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, a.hi), a.lo)
}

// centred returns the integers between −P/2 and P/2, in a few allocations. It is for
// verified results only.
func centred(values []element) []*big.Int {
	const words = 128 / bits.UintSize
	z, ints, digits := make([]*big.Int, len(values)), make([]big.Int, len(values)), make([]big.Word, words*len(values))
	for e, a := range values {
		negative := a.hi>>62 != 0
		if negative {
			a = a.neg()
		}
		own := digits[words*e:][:words:words]
		for i := range words / 2 {
			own[i], own[words/2+i] = big.Word(a.lo>>(i*bits.UintSize)), big.Word(a.hi>>(i*bits.UintSize))
		}
		z[e] = ints[e].SetBits(own)
		if negative {
			z[e].Neg(z[e])
		}
	}
	return z
}
