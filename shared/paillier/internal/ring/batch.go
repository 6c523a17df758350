package ring

import (
	"math/big"
	"slices"
)

// The methods in this file spread any number of residues over the lanes. They
// need a Ring with one modulus.

// A Pair is two factors.
type Pair [2]Elem

// One returns the residue 1.
func (r *Ring) One() Elem { return r.Get(r.powers[0], 0) }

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

// MulAll returns the product of each pair.
func (r *Ring) MulAll(pairs []Pair) []Elem {
	out, t := make([]Elem, 0, len(pairs)), r.temp
	for batch := range slices.Chunk(pairs, r.lanes) {
		for lane, p := range batch {
			r.Put(t[0], lane, p[0])
			r.Put(t[1], lane, p[1])
		}
		r.mul(t[0], t[0], t[1])
		for lane := range batch {
			out = append(out, r.Get(t[0], lane))
		}
	}
	return out
}

// Invert returns the inverses of public residues, or false if one has none. It
// inverts only the root of their product tree.
func (r *Ring) Invert(xs []Elem) ([]Elem, bool) {
	if len(xs) == 1 {
		return r.invertOne(xs[0])
	}
	pairs := make([]Pair, len(xs)/2, len(xs))
	for i := range pairs {
		pairs[i] = Pair{xs[2*i], xs[2*i+1]}
	}
	paired := 2 * len(pairs)
	parents, ok := r.Invert(append(r.MulAll(pairs), xs[paired:]...))
	if !ok {
		return nil, false
	}
	pairs = pairs[:paired]
	for i := range pairs {
		pairs[i] = Pair{parents[i/2], xs[i^1]}
	}
	return append(r.MulAll(pairs), parents[paired/2:]...), true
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
