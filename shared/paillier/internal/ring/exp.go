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
