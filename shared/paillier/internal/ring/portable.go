package ring

import "slices"

var portableLayout = layout{
	name: "portable", lanes: 1, width: limbBits, block: 1, teeth: 5,
	start: func(m, k0 []uint) kernel {
		p := &portable{k0: k0[0], left: make([]leftLimb, len(m)), right: make([]rightLimb, len(m))}
		for i, limb := range m {
			p.right[len(m)-1-i].m = limb
		}
		return p
	},
}

const limbMask = 1<<limbBits - 1

// portable is the pure Go kernel. It sums the limb products of one column at a
// time; limbs are short enough for a whole column to fit a wide. The right-hand
// factors are stored in reverse, so a column is a walk along two slices.
type portable struct {
	k0    uint
	left  []leftLimb
	right []rightLimb
}

// leftLimb holds a limb of x's digits and of the two Montgomery quotients.
type leftLimb struct{ x0, x1, q0, q1 uint }

type rightLimb struct{ y0, y1, m uint }

func (p *portable) mul(z, x, y Vec) {
	n := len(p.left)
	for i := range n {
		p.left[i] = leftLimb{x0: x[i], x1: x[n+i]}
		r := &p.right[n-1-i]
		r.y0, r.y1 = y[i], y[n+i]
	}
	p.scan(z, mulColumn)
}

func (p *portable) sqr(z, x Vec) {
	n := len(p.left)
	for i := range n {
		p.left[i] = leftLimb{x0: x[i], x1: 2 * x[n+i]}
		p.right[n-1-i].y0 = x[i]
	}
	p.scan(z, sqrColumn)
}

// scan runs both Montgomery reductions: a sums the low digit and b the high.
func (p *portable) scan(z Vec, column func(a, b wide, l []leftLimb, r []rightLimb) (wide, wide)) {
	n := len(p.left)
	m0 := p.right[n-1].m
	var a, b wide
	for k := range n {
		a, b = column(a, b, p.left[:k+1], p.right[n-1-k:])
		// q1 makes b's low limb equal q0, so the shift subtracts q0 from b.
		q0 := a.low() * p.k0 & limbMask
		q1 := (b.low() - q0) * p.k0 & limbMask
		p.left[k].q0, p.left[k].q1 = q0, q1
		a, b = a.addMul(q0, m0).shift(), b.addMul(q1, m0).shift()
	}
	for k := range n {
		a, b = column(a, b, p.left[k+1:], p.right)
		z[k], z[n+k] = a.low()&limbMask, b.low()&limbMask
		a, b = a.shift(), b.shift()
	}
}

func mulColumn(a, b wide, left []leftLimb, right []rightLimb) (wide, wide) {
	right = right[:len(left)]
	for i := range left {
		l, r := &left[i], &right[i]
		a = a.addMul(l.x0, r.y0).addMul(l.q0, r.m)
		b = b.addMul(l.x0, r.y1).addMul(l.x1, r.y0).addMul(l.q1, r.m)
	}
	return a, b
}

func sqrColumn(a, b wide, left []leftLimb, right []rightLimb) (wide, wide) {
	right = right[:len(left)]
	for i := range left {
		l, r := &left[i], &right[i]
		a = a.addMul(l.x0, r.y0).addMul(l.q0, r.m)
		b = b.addMul(l.x1, r.y0).addMul(l.q1, r.m)
	}
	return a, b
}

// pick reads the whole table, whose length is a multiple of four entries.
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
