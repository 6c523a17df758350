package ring

import (
	"math/big"
	"slices"
)

// The methods in this file spread any number of residues over the lanes. They
// need a Ring with one modulus.

func (r *Ring) one() Elem { return r.Get(r.powers[0], 0) }

// LoadAll returns the residues of big-endian values.
func (r *Ring) LoadAll(values [][]byte) []Elem {
	out, v := make([]Elem, 0, len(values)), r.temp[2]
	for batch := range slices.Chunk(values, r.lanes) {
		r.Load(v, batch)
		for lane := range batch {
			out = append(out, r.Get(v, lane))
		}
	}
	return out
}

// MulEach returns xs[i]·ys[i] for each i.
func (r *Ring) MulEach(xs, ys []Elem) []Elem {
	out, x, y := make([]Elem, 0, len(xs)), r.temp[0], r.temp[1]
	for batch := range slices.Chunk(xs, r.lanes) {
		for lane, e := range batch {
			r.Put(x, lane, e)
			r.Put(y, lane, ys[len(out)+lane])
		}
		r.mul(x, x, y)
		for lane := range batch {
			out = append(out, r.Get(x, lane))
		}
	}
	return out
}

// Invert returns the inverses of residues, or false if one has none. It inverts
// only the root of their product tree, and that in variable time.
func (r *Ring) Invert(xs []Elem) ([]Elem, bool) {
	if len(xs) == 1 {
		return r.invertOne(xs[0])
	}
	half := len(xs) / 2
	left, right, odd := xs[:half], xs[half:2*half], xs[2*half:]
	parents, ok := r.Invert(append(r.MulEach(left, right), odd...))
	if !ok {
		return nil, false
	}
	return append(r.MulEach(slices.Repeat(parents[:half], 2), slices.Concat(right, left)), parents[half:]...), true
}

// invertOne inverts modulo m and lifts: if x·y ≡ 1 + e·m, 1/x ≡ y·(1 − e·m).
func (r *Ring) invertOne(x Elem) ([]Elem, bool) {
	m, v := r.moduli[0], r.temp[2]
	r.Put(v, 0, x)
	d := r.Store(v, 1)[0]
	low, high := new(big.Int).SetBytes(d.Low), new(big.Int).SetBytes(d.High)
	y := new(big.Int).ModInverse(low, m)
	if y == nil {
		return nil, false
	}
	e := low.Quo(low.Mul(low, y), m)
	e.Add(e, high.Mul(high, y)).Mul(e, y).Neg(e).Mod(e, m)
	return r.LoadAll([][]byte{e.Add(e.Mul(e, m), y).Bytes()}), true
}
