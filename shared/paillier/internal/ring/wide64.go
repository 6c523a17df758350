//go:build !(386 || arm || mips || mipsle)

package ring

import "math/bits"

// A wide is a sum of limb products. It may wrap around on the way to a total.
type wide struct{ lo, hi uint }

func (w wide) addMul(x, y uint) wide {
	hi, lo := bits.Mul(x, y)
	return w.add(wide{lo, hi})
}

func (w wide) add(v wide) wide {
	lo, carry := bits.Add(w.lo, v.lo, 0)
	hi, _ := bits.Add(w.hi, v.hi, carry)
	return wide{lo, hi}
}

func (w wide) sub(v wide) wide {
	lo, borrow := bits.Sub(w.lo, v.lo, 0)
	hi, _ := bits.Sub(w.hi, v.hi, borrow)
	return wide{lo, hi}
}

func (w wide) low() uint { return w.lo }

func (w wide) shift(n uint) wide { return wide{w.lo>>(n&63) | w.hi<<(-n&63), w.hi >> (n & 63)} }
