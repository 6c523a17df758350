package ring

// Exp sets each lane of z to that lane of x raised to a secret big-endian
// exponent below 2^bits. The lanes take the exponents in turn.
func (r *Ring) Exp(z, x Vec, bits int, exponents ...[]byte) {
	window := 5
	if bits < 400 {
		window = 3
	}
	size := r.vecLen()
	table := aligned(size << window)
	entry := func(i int) Vec { return table[i*size : (i+1)*size] }
	r.SetOne(entry(0))
	copy(entry(1), x)
	for i := 2; i < 1<<window; i += 2 {
		r.sqr(entry(i), entry(i/2))
		r.mul(entry(i+1), entry(i), entry(1))
	}

	factor, at := r.NewVec(), new(indices)
	top := (ceilDiv(bits, window) - 1) * window
	r.gather(at, exponents, top, 1, window)
	r.pick(z, table, at)
	for bit := top - window; bit >= 0; bit -= window {
		for range window {
			r.sqr(z, z)
		}
		r.gather(at, exponents, bit, 1, window)
		r.pick(factor, table, at)
		r.mul(z, z, factor)
	}
}

// gather makes each lane's index of count exponent bits, stride apart.
func (r *Ring) gather(at *indices, exponents [][]byte, first, stride, count int) {
	for lane := range r.lanes {
		e := exponents[lane%len(exponents)]
		var index uint
		for i := range count {
			if bit := first + i*stride; bit/8 < len(e) {
				index |= uint(e[len(e)-1-bit/8]>>(bit%8)&1) << i
			}
		}
		at[lane] = index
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
	factor, at := r.NewVec(), new(indices)
	r.SetOne(z)
	for column := combSpacing - 1; column >= 0; column-- {
		r.sqr(z, z)
		for t, table := range c.tables {
			r.gather(at, exponents, t*r.teeth*combSpacing+column, combSpacing, r.teeth)
			r.pickShared(factor, table, at)
			r.mul(z, z, factor)
		}
	}
}
