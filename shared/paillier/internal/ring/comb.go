package ring

import (
	"math/bits"
	"slices"
)

// combSpacing is the distance in bits between a Comb's teeth. A power costs
// that many squarings, and the tables shrink by that factor, to fit in cache.
const combSpacing = 9

// A Comb holds the Lim–Lee tables for powers of one base. It is read-only.
//
// An entry e0 + e1·m is stored as e0·(1 + t·m). Multiplying by e0 alone saves one
// of the five products, and the other factors multiply by adding their t.
type Comb struct{ tables [][]uint }

// NewComb prepares exponents below 2^bits, for bits up to 4096. The Ring must
// have one modulus. It returns false if the base is not a unit.
func (r *Ring) NewComb(base Elem, bits int) (*Comb, bool) {
	tooth := r.NewVec()
	r.Put(tooth, 0, base)
	var entries []Elem
	for range ceilDiv(bits, r.teeth*combSpacing) {
		table := []Elem{r.one()}
		for range r.teeth {
			table = append(table, r.MulEach(table, slices.Repeat([]Elem{r.Get(tooth, 0)}, len(table)))...)
			for range combSpacing {
				r.sqr(tooth, tooth)
			}
		}
		entries = append(entries, table...)
	}
	if !r.factorise(entries) {
		return nil, false
	}
	comb := new(Comb)
	for table := range slices.Chunk(entries, 1<<r.teeth) {
		comb.tables = append(comb.tables, r.share(table))
	}
	return comb, true
}

// factorise replaces each entry's high digit by t·R mod m, which is what the
// factor 1 + t·m adds to the high digit of one.
func (r *Ring) factorise(entries []Elem) bool {
	lows := make([]Elem, len(entries))
	for i, e := range entries {
		lows[i] = append(slices.Clone(e[:r.limbs]), make(Elem, r.limbs)...)
	}
	inverses, ok := r.Invert(lows)
	if !ok {
		return false
	}
	all := func(e Elem) []Elem { return slices.Repeat([]Elem{e}, len(entries)) }
	plain := make(Elem, 2*r.limbs) // multiplying by it leaves Montgomery form
	plain[0] = 1
	ts := r.MulEach(r.MulEach(entries, inverses), all(plain))
	for _, t := range ts {
		copy(t, t[r.limbs:]) // (1, t) becomes (t, t), of which only the low digit counts
	}
	for i, t := range r.MulEach(ts, all(r.Get(r.powers[1], 0))) {
		copy(entries[i][r.limbs:], t)
	}
	return true
}

// ExpComb is Exp for the Comb's base.
func (r *Ring) ExpComb(z Vec, c *Comb, exponents ...[]byte) {
	// spans[t][lane] holds the exponent bits that table t covers.
	spans := make([][maxLanes]uint64, len(c.tables))
	for t := range spans {
		for lane := range r.lanes {
			spans[t][lane] = bitsAt(exponents[lane%len(exponents)], t*r.teeth*combSpacing)
		}
	}
	entry, rest := r.temp[0], r.temp[1]
	high, sum := entry[len(r.m):], rest[len(r.m):] // the sum stays below 200·m
	room := 1<<(bits.UintSize-r.width) - 2         // additions before a limb could overflow
	r.SetOne(z)
	for column := combSpacing - 1; column >= 0; column-- {
		r.sqr(z, z)
		r.SetOne(rest)
		for t, table := range c.tables {
			for lane := range r.lanes {
				r.at[lane] = teeth(spans[t][lane]>>column) & (1<<r.teeth - 1)
			}
			r.pickShared(entry, table, r.at)
			r.mulLow(z, z, entry)
			for i, limb := range high[:len(sum)] {
				sum[i] += limb
			}
			if t%room == room-1 || t == len(c.tables)-1 {
				r.carry(sum)
			}
		}
		r.mul(z, z, rest)
	}
}

// teeth packs bits 0, 9, … 45 of x into bits 0 to 5. The multiplication moves bit
// 9i to 40+i, and no other of its terms lands there or on another.
func teeth(x uint64) uint { return uint(x & 0o1001001001001001 * 0x010101010101 >> 40) }
