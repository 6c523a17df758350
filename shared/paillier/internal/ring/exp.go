package ring

// Exp sets each lane of z to that lane of x raised to a secret big-endian
// exponent below 2^bits. The lanes take the exponents in turn.
func (r *Ring) Exp(z, x Vec, bits int, exponents ...[]byte) {
	// A wider window saves fewer products than it costs to read its whole table.
	width := 4
	if bits < 200 {
		width = 3
	}
	size := r.vecLen()
	if r.table == nil {
		r.table = aligned(size << 4)
	}
	table := r.table[:size<<width]
	entry := func(i int) Vec { return table[i*size : (i+1)*size] }
	r.SetOne(entry(0))
	copy(entry(1), x)
	for i := 2; i < 1<<width; i += 2 {
		r.sqr(entry(i), entry(i/2))
		r.mul(entry(i+1), entry(i), entry(1))
	}

	factor := r.temp[0]
	top := (ceilDiv(bits, width) - 1) * width
	r.window(exponents, top, width)
	r.pick(z, table, r.at)
	for bit := top - width; bit >= 0; bit -= width {
		for range width {
			r.sqr(z, z)
		}
		r.window(exponents, bit, width)
		r.pick(factor, table, r.at)
		r.mul(z, z, factor)
	}
}

// window sets each lane's index to count bits of its exponent, from bit first up.
func (r *Ring) window(exponents [][]byte, first, count int) {
	for lane := range r.lanes {
		r.at[lane] = uint(bitsAt(exponents[lane%len(exponents)], first) & (1<<count - 1))
	}
}

// combSpacing is the distance in bits between a Comb's teeth. A power costs
// that many squarings, and the tables shrink by that factor, to fit in cache.
const combSpacing = 9

// A Comb holds the Lim–Lee tables for powers of one base. It is read-only.
type Comb struct{ tables [][]uint }

// NewComb prepares exponents below 2^bits. The Ring must have one modulus.
func (r *Ring) NewComb(base Elem, bits int) *Comb {
	tooth := r.NewVec()
	r.Put(tooth, 0, base)
	comb := &Comb{make([][]uint, ceilDiv(bits, r.teeth*combSpacing))}
	for t := range comb.tables {
		entries := []Elem{r.One()}
		for range r.teeth {
			factor := r.Get(tooth, 0)
			products := make([]Pair, len(entries))
			for i, e := range entries {
				products[i] = Pair{e, factor}
			}
			entries = append(entries, r.MulAll(products)...)
			for range combSpacing {
				r.sqr(tooth, tooth)
			}
		}
		comb.tables[t] = r.share(entries)
	}
	return comb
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
	r.SetOne(z)
	for column := combSpacing - 1; column >= 0; column-- {
		r.sqr(z, z)
		for t, table := range c.tables {
			for lane := range r.lanes {
				r.at[lane] = teeth(spans[t][lane]>>column) & (1<<r.teeth - 1)
			}
			r.pickShared(r.temp[0], table, r.at)
			r.mul(z, z, r.temp[0])
		}
	}
}

// teeth packs bits 0, 9, … 45 of x into bits 0 to 5. The multiplication moves bit
// 9i to 40+i, and no other of its terms lands there or on another.
func teeth(x uint64) uint { return uint(x & 0o1001001001001001 * 0x010101010101 >> 40) }
