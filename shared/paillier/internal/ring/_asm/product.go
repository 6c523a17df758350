package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// In these functions size is the length of one digit in bytes, and t holds two
// zeroed double-length products, which are left zeroed.

func multiply(name, doc string, cross bool) {
	function(name, "func(z, x, y, m, k0, t *uint, size int)", doc)
	x, y, t, size := param("x"), param("y"), param("t"), param("size")
	addProduct(t, x, y, size)
	t = second(t, size)
	if cross {
		addProduct(t, x, plus(y, size), size)
	}
	addProduct(t, plus(x, size), y, size)
	reduceBoth(size, false)
	finish()
}

func square() {
	function("sqrIFMA", "func(z, x, m, k0, t *uint, size int)", "sets z = x²/R modulo m².")
	x, t, size := param("x"), param("t"), param("size")
	addSquare(t, x, size)
	addProduct(second(t, size), x, plus(x, size), size)
	reduceBoth(size, true)
	finish()
}

func second(t, size reg.Register) reg.Register {
	r := GP64()
	LEAQ(Mem{Base: t, Index: size, Scale: 2}, r)
	return r
}

// addRow adds held[:n]·moving to the sums from limb j up.
func addRow(j, n int) {
	for i := range n {
		VPMADD52LUQ(moving, held[i], sum[i+j])
	}
	for i := range n {
		VPMADD52HUQ(moving, held[i], sum[i+j+1])
	}
}

// addTiles adds held·b to t for the tiles of b from offset from on. The upper
// sums of one tile stay in registers as the lower sums of the next.
func addTiles(t, b, from, size reg.Register) {
	load(sum[tile:], plus(t, from))
	loopFrom(from, size, tile, func(j reg.Register) {
		tj, bj := plus(t, j), plus(b, j)
		for i := range tile {
			VMOVDQA64(sum[tile+i], sum[i])
			VMOVDQU64(at(tj, tile+i), sum[tile+i])
		}
		for i := range tile {
			VMOVDQU64(at(bj, i), moving)
			addRow(i, tile)
			VMOVDQU64(sum[i], at(tj, i))
		}
	})
	store(sum[tile:], plus(t, size))
}

func constant(limbs int) reg.Register {
	r := GP64()
	MOVQ(U32(limbs*limb), r)
	return r
}

func addProduct(t, a, b, size reg.Register) {
	Comment("Add a product.")
	loop(size, tile, func(i reg.Register) {
		load(held, plus(a, i))
		addTiles(plus(t, i), b, constant(0), size)
	})
}

// addSquare sums the products above the diagonal, doubles them and adds the
// diagonal. Later rows of tiles do not reach the sums that it has doubled.
func addSquare(t, a, size reg.Register) {
	Comment("Add a square.")
	loop(size, tile, func(i reg.Register) {
		load(held, plus(a, i))
		ti := plus(t, i)
		addTiles(ti, a, plus(i, constant(tile)), size)
		diagonal := plus(ti, i)
		load(sum, diagonal)
		for j := 1; j < tile; j++ {
			VMOVDQA64(held[j], moving)
			addRow(j, j)
		}
		for _, s := range sum {
			VPADDQ(s, s, s)
		}
		for j, h := range held {
			VPMADD52LUQ(h, h, sum[2*j])
			VPMADD52HUQ(h, h, sum[2*j+1])
		}
		store(sum, diagonal)
	})
}

// reduceBoth reduces the first product into z's low digit, subtracts its
// quotient from the second (doubled first for a square) and reduces that.
func reduceBoth(size reg.Register, double bool) {
	t := param("t")
	reduce(t, size)
	normalise(param("z"), t, size, func(i reg.Register, j int) {
		low := plus(second(t, size), i)
		VMOVDQU64(at(low, j), moving)
		if double {
			high := plus(low, size)
			VPADDQ(moving, moving, moving)
			VPSLLQ(U8(1), at(high, j), held[0])
			VMOVDQU64(held[0], at(high, j))
		}
		VPSUBQ(at(plus(t, i), j), moving, moving)
		VMOVDQU64(moving, at(low, j))
	})
	t = second(t, size)
	reduce(t, size)
	normalise(plus(param("z"), size), t, size, func(reg.Register, int) {})
}

// reduce adds q·m to t so that its lower half vanishes, and leaves q there.
func reduce(t, size reg.Register) {
	Comment("Montgomery reduction.")
	m, k0 := param("m"), zmm[31]
	VMOVDQU64(at(param("k0"), 0), k0)
	loop(size, tile, func(i reg.Register) {
		ti := plus(t, i)
		load(sum, ti)
		load(held, m)
		for j := range tile {
			zero(moving)
			VPMADD52LUQ(k0, sum[j], moving)
			VMOVDQU64(moving, at(ti, j))
			// q·m rounds this limb up to a multiple of 2⁵², so the carry
			// need not wait for q.
			VPADDQ_BCST(limbMask, sum[j], sum[j])
			VPSRAQ(U8(width), sum[j], sum[j])
			VPMADD52HUQ(moving, held[0], sum[j])
			for k := 1; k < tile; k++ {
				VPMADD52LUQ(moving, held[k], sum[j+k])
			}
			VPADDQ(sum[j], sum[j+1], sum[j+1])
			for k := 1; k < tile; k++ {
				VPMADD52HUQ(moving, held[k], sum[j+k+1])
			}
		}
		store(sum[tile:], plus(ti, constant(tile)))
		load(held, ti)
		addTiles(ti, m, constant(tile), size)
	})
}

// normalise carries the upper half of t into z and zeroes t, after use has
// seen each limb of the quotient.
func normalise(z, t, size reg.Register, use func(offset reg.Register, limb int)) {
	Comment("Carry.")
	carry, nothing, mask, out := sum[0], sum[1], sum[2], sum[3]
	zero(carry)
	zero(nothing)
	VPBROADCASTQ(limbMask, mask)
	loop(size, 2, func(i reg.Register) {
		for j := range 2 {
			use(i, j)
			low := plus(t, i)
			high := plus(low, size)
			VPADDQ(at(high, j), carry, carry)
			VPANDQ(mask, carry, out)
			VPSRAQ(U8(width), carry, carry)
			VMOVDQU64(out, at(plus(z, i), j))
			VMOVDQU64(nothing, at(low, j))
			VMOVDQU64(nothing, at(high, j))
		}
	})
}
