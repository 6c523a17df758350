//go:build 386 || arm || mips || mipsle

package ring

// A wide is a sum of limb products. It may wrap around on the way to a total.
type wide uint64

func (w wide) addMul(x, y uint) wide { return w + wide(x)*wide(y) }

func (w wide) add(v wide) wide { return w + v }

func (w wide) sub(v wide) wide { return w - v }

func (w wide) low() uint { return uint(w) }

func (w wide) shift(n uint) wide { return w >> (n & 31) }
