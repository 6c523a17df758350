//go:build 386 || arm || mips || mipsle

package ring

// limbBits leaves room in a wide for 1024 products: three for each of the 152
// limbs of the largest modulus.
const limbBits = 27

// A wide is a sum of limb products.
type wide uint64

func (w wide) addMul(x, y uint) wide { return w + wide(x)*wide(y) }

func (w wide) low() uint { return uint(w) }

func (w wide) shift() wide { return w >> limbBits }
