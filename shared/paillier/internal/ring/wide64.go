//go:build !(386 || arm || mips || mipsle)

package ring

import "math/bits"

// limbBits leaves room in a wide for 256 products: three for each of the 69
// limbs of the largest modulus.
const limbBits = 60

// A wide is a sum of limb products.
type wide struct{ lo, hi uint }

func (w wide) addMul(x, y uint) wide {
	hi, lo := bits.Mul(x, y)
	lo, carry := bits.Add(w.lo, lo, 0)
	hi, _ = bits.Add(w.hi, hi, carry)
	return wide{lo, hi}
}

func (w wide) low() uint { return w.lo }

func (w wide) shift() wide { return wide{w.lo>>limbBits | w.hi<<(64-limbBits), w.hi >> limbBits} }
