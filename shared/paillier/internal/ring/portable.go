package ring

import (
	"math/bits"
	"slices"
)

var portableLayout = layout{name: "portable", lanes: 1, teeth: 5, split: splitPortable, start: startPortable}

// splitPortable takes the widest limbs for which a column, with three products
// for each limb, still fits a wide.
func splitPortable(length int) (limbs, width int) {
	for spare := 3; ; spare++ {
		width = bits.UintSize - spare
		if limbs = ceilDiv(length, width); 3*limbs < 1<<(2*spare) {
			return limbs, width
		}
	}
}

func startPortable(r *Ring) kernel {
	n := r.limbs
	p := &portable{k0: r.k0[0], width: uint(r.width), left: make([]leftLimb, n), right: make([]rightLimb, n), excess: make([]sums, n)}
	for i, limb := range r.m {
		p.right[n-1-i].m = limb
	}
	return p
}

// portable is the pure Go kernel. It sums the limb products of one column at a
// time; limbs are short enough for a whole column to fit a wide. The right-hand
// factors are stored in reverse, so a column is a walk along two slices.
//
// Winograd's inner product does two limb products in one multiplication:
//
//	(xᵢ + mⱼ)(qᵢ + yⱼ) = xᵢ·yⱼ + qᵢ·mⱼ + (xᵢ·qᵢ + mⱼ·yⱼ)
//
// The excess in brackets does not pair i with j, so a running sum removes it.
//
// The inner loops touch only scratch space and read-only tables. They are marked
// norace, or the race detector would make a step miss its period.
type portable struct {
	k0     uint
	width  uint
	left   []leftLimb
	right  []rightLimb
	excess []sums // of each limb
}

// leftLimb holds a limb of x's digits and of the two Montgomery quotients.
type leftLimb struct{ x0, x1, q0, q1 uint }

type rightLimb struct{ y0, y1, m, _ uint }

// sums belong to the low digit and the high digit.
type sums struct{ a, b wide }

func (p *portable) mul(z, x, y Vec) {
	p.load(x, y)
	p.scan(z, true)
}

func (p *portable) mulLow(z, x, y Vec) {
	p.load(x, y)
	p.scan(z, false)
}

func (p *portable) load(x, y Vec) {
	n := len(p.left)
	for i := range n {
		p.left[i] = leftLimb{x0: x[i], x1: x[n+i]}
		r := &p.right[n-1-i]
		r.y0, r.y1 = y[i], y[n+i]
	}
}

func (p *portable) sqr(z, x Vec) {
	n := len(p.left)
	for i := range n {
		p.left[i] = leftLimb{x0: x[i], x1: 2 * x[n+i]}
		p.right[n-1-i].y0 = x[i]
	}
	p.scan(z, false) // x0·y1 is in the doubled x1·y0
}

// scan runs both Montgomery reductions. It leaves out x0·y1 unless cross is set.
//
//go:norace
func (p *portable) scan(z Vec, cross bool) {
	n := len(p.left)
	m0, mask := p.right[n-1].m, uint(1)<<p.width-1
	var a, b, excessA, excessB, none wide
	for k := range n {
		l, r := &p.left[k], &p.right[n-1-k]
		my := none.addMul(r.m, r.y0)
		a, b = column(a.sub(excessA).sub(my), b.sub(excessB).sub(my), p.left[:k+1], p.right[n-1-k:], cross)
		// q1 makes b's low limb equal q0, so the shift subtracts q0 from b.
		q0 := a.low() * p.k0 & mask
		q1 := (b.low() - q0) * p.k0 & mask
		l.q0, l.q1 = q0, q1
		a, b = a.addMul(q0, m0).shift(p.width), b.addMul(q1, m0).shift(p.width)
		e := sums{my.addMul(l.x0, q0), my.addMul(l.x1, q1)}
		p.excess[k], excessA, excessB = e, excessA.add(e.a), excessB.add(e.b)
	}
	for k, e := range p.excess {
		excessA, excessB = excessA.sub(e.a), excessB.sub(e.b)
		a, b = column(a.sub(excessA), b.sub(excessB), p.left[k+1:], p.right, cross)
		z[k], z[n+k] = a.low()&mask, b.low()&mask
		a, b = a.shift(p.width), b.shift(p.width)
	}
}

//go:norace
func column(a, b wide, left []leftLimb, right []rightLimb, cross bool) (wide, wide) {
	right = right[:len(left)]
	if !cross {
		for i := range left {
			l, r := &left[i], &right[i]
			a = a.addMul(l.x0+r.m, l.q0+r.y0)
			b = b.addMul(l.x1+r.m, l.q1+r.y0)
		}
		return a, b
	}
	for i := range left {
		l, r := &left[i], &right[i]
		a = a.addMul(l.x0+r.m, l.q0+r.y0)
		b = b.addMul(l.x1+r.m, l.q1+r.y0).addMul(l.x0, r.y1)
	}
	return a, b
}

// pick reads the whole table, whose length is a multiple of four entries.
//
//go:norace
func (*portable) pick(z Vec, table []uint, at *indices) {
	n := len(z)
	clear(z)
	for i := uint(0); len(table) > 0; i, table = i+4, table[4*n:] {
		t0, t1, t2, t3 := table[:n], table[n:][:n], table[2*n:][:n], table[3*n:][:n]
		m0, m1, m2, m3 := equal(i, at[0]), equal(i+1, at[0]), equal(i+2, at[0]), equal(i+3, at[0])
		for j := range z {
			z[j] |= t0[j]&m0 | t1[j]&m1 | t2[j]&m2 | t3[j]&m3
		}
	}
}

func (p *portable) pickShared(z Vec, table []uint, at *indices) { p.pick(z, table, at) }

func (*portable) share(entries []Elem) []uint { return slices.Concat(entries...) }

// equal returns all ones if two table indices are the same, and otherwise zero.
func equal(a, b uint) uint { return uint(int((a^b)-1) >> 16) }
