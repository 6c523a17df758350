// Package fixed turns real signals into the integers that are encrypted, and
// results back into reals. It never wraps or saturates: what does not fit is an
// error.
package fixed

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"strconv"
)

// Bits bounds quantised signals and gains: they are below 2^Bits in size.
const Bits = 53

// Quantise returns floor(x/delta + 0.5).
func Quantise(x, delta float64) (int64, error) {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%v is not a finite number", x)
	}
	q := math.Floor(x/delta + 0.5)
	if !(math.Abs(q) < 1<<Bits) {
		return 0, fmt.Errorf("%.6g overflows the encoding, which ends at %.6g in steps of %g", x, delta*(1<<Bits), delta)
	}
	return int64(q), nil
}

// A Scale decodes products of a quantised signal and a quantised gain.
type Scale struct {
	unit *big.Rat
	// The unit's numerator and denominator, or zeros unless floats hold both.
	above, below float64
}

// NewScale returns the Scale of delta·gainDelta. Both count as the decimals that
// people write, so 7500000 at 0.0001·0.0001 is exactly the float 0.075.
func NewScale(delta, gainDelta float64) (Scale, error) {
	unit := big.NewRat(1, 1)
	for _, d := range []float64{delta, gainDelta} {
		if !(d >= 1e-100 && d <= 1e100) {
			return Scale{}, fmt.Errorf("a quantisation step must be positive, from 1e-100 to 1e100, not %v", d)
		}
		decimal, _ := new(big.Rat).SetString(strconv.FormatFloat(d, 'e', -1, 64))
		unit.Mul(unit, decimal)
	}
	above, aboveIs := unit.Num().Float64()
	below, belowIs := unit.Denom().Float64()
	if aboveIs != big.Exact || belowIs != big.Exact {
		return Scale{unit: unit}, nil
	}
	return Scale{unit, above, below}, nil
}

// Decode returns the float nearest to z units.
func (s Scale) Decode(z *big.Int) float64 {
	// A quotient of exact floats is rounded once, so it is the nearest too.
	if product := float64(z.Int64()) * s.above; s.above != 0 && z.IsInt64() && math.Abs(product) < 1<<Bits {
		return product / s.below
	}
	if s.above == 1 && s.below < 1<<63 && z.BitLen() < 128 {
		return quotient(z, uint64(s.below))
	}
	x := new(big.Rat).SetInt(z)
	f, _ := x.Mul(x, s.unit).Float64()
	return f
}

// quotient returns the float nearest to z/d, for a z of 1 to 127 bits.
func quotient(z *big.Int, d uint64) float64 {
	var digits [16]byte
	z.FillBytes(digits[:])
	hi, lo := binary.BigEndian.Uint64(digits[:]), binary.BigEndian.Uint64(digits[8:])
	// With z moved up to 127 bits and d to 64, the quotient has 63 or 64.
	zShift, dShift := 127-z.BitLen(), bits.LeadingZeros64(d)
	if zShift >= 64 {
		hi, lo = lo<<(zShift-64), 0
	} else {
		hi, lo = hi<<zShift|lo>>(64-zShift), lo<<zShift
	}
	q, remainder := bits.Div64(hi, lo, d<<dShift)
	if remainder != 0 {
		q |= 1 // so that it is not rounded as a tie
	}
	return float64(z.Sign()) * math.Ldexp(float64(q), dShift-zShift)
}
