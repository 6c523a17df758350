package law

import (
	"encoding/binary"
	"math/big"
	"math/bits"
)

// Apply returns K·v exactly, for an encoded column v.
func (l *Law) Apply(v []int64) []*big.Int {
	z, values := make([]*big.Int, len(l.quantised)), make([]big.Int, len(l.quantised))
	for i, row := range l.quantised {
		z[i] = dot(&values[i], row, v[:len(row)])
	}
	return z
}

// Product returns what an honest cloud makes of a column, bit for bit.
func (l *Law) Product(column []float64) ([]float64, error) {
	v, err := l.EncodeColumn(column)
	if err != nil {
		return nil, err
	}
	return l.DecodeColumn(l.Apply(v)), nil
}

// dot sums in 128 bits of two's complement, which hold MaxSize products of a gain
// and any int64.
func dot(z *big.Int, gains, v []int64) *big.Int {
	var high, low, carry uint64
	for j, g := range gains {
		x := v[j]
		h, l := bits.Mul64(uint64(g), uint64(x))
		low, carry = bits.Add64(low, l, 0)
		high += h - uint64(g>>63&x) - uint64(x>>63&g) + carry
	}
	if int64(high) == int64(low)>>63 {
		return z.SetInt64(int64(low))
	}
	negative := int64(high) < 0
	if negative {
		low, carry = bits.Sub64(0, low, 0)
		high = -high - carry
	}
	var size [16]byte
	binary.BigEndian.PutUint64(size[:8], high)
	binary.BigEndian.PutUint64(size[8:], low)
	z.SetBytes(size[:])
	if negative {
		z.Neg(z)
	}
	return z
}

// ClearProduct is Product in floating point, with nothing quantised.
func (l *Law) ClearProduct(column []float64) []float64 {
	z := make([]float64, len(l.gains))
	for i, row := range l.gains {
		var sum float64
		for j, gain := range row {
			sum += gain * column[j]
		}
		z[i] = sum
	}
	return z
}
