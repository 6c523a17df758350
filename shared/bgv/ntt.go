package bgv

import "math/bits"

// These are the transforms of a step. They give what Lattigo's do, but use the room
// above each prime to reduce less often, and can stop short of unwanted coefficients.
// No branch or address depends on a value.

// A root is a power of ψ, ready for Shoup's multiplication.
type root struct{ value, quotient uint64 } // the quotient is value·2⁶⁴/q

// times returns x·w modulo q, as a number below 2q, for any x.
func (w *root) times(x, q uint64) uint64 {
	estimate, _ := bits.Mul64(x, w.quotient)
	return x*w.value - estimate*q
}

func newRoot(value, q uint64) root {
	quotient, _ := bits.Div64(value, 0, q)
	return root{value, quotient}
}

// roots are in bit-reversed order: a level with n blocks uses those from n to 2n−1.
type roots [degree]root

// shrink returns x modulo p, as a number below 2p.
func (p *prime) shrink(x uint64) uint64 { return x - x>>(p.bits&63)*p.Modulus }

// reduce returns x modulo p.
func (p *prime) reduce(x uint64) uint64 { return lift(int64(p.shrink(x)-p.Modulus), p.Modulus) }

// forward turns coefficients below 2⁶¹ into values below 2⁶⁴ − 2p.
func (p *prime) forward(x *poly) {
	// A level adds less than 2p to a number, and 16 times the wide prime just fit.
	q := p.Modulus
	forwardLevels(x, p.forwards, 1, q)
	forwardLevels(x, p.forwards, 4, q)
	forwardLevels(x, p.forwards, 16, q)
	if p.bits == wideBits {
		for i, c := range x {
			x[i] = c - c>>wideBits*widePrime
		}
	}
	forwardLevels(x, p.forwards, 64, q)
	forwardLevels(x, p.forwards, 256, q)
	forwardLast(x, p.forwards, q)
}

// forwardLevels does the level with so many blocks, and the next.
func forwardLevels(x *poly, w *roots, blocks int, q uint64) {
	quarter := degree / 4 / blocks
	for i := range blocks {
		forwardBlock(x[4*i*quarter:][:4*quarter], &w[blocks+i], (*[2]root)(w[2*(blocks+i):]), q)
	}
}

func forwardBlock(x []uint64, first *root, second *[2]root, q uint64) {
	n := len(x) / 4
	a, b, c, d := x[:n], x[n:][:n], x[2*n:][:n], x[3*n:][:n]
	for j := range a {
		t := first.times(d[j], q)
		high, low := second[0].times(b[j]+t, q), second[1].times(b[j]+2*q-t, q)
		t = first.times(c[j], q)
		sum, difference := a[j]+t, a[j]+2*q-t
		a[j], b[j], c[j], d[j] = sum+high, sum+2*q-high, difference+low, difference+2*q-low
	}
}

// forwardLast is forwardLevels for blocks of four.
func forwardLast(x *poly, w *roots, q uint64) {
	const blocks = degree / 4
	for i := range blocks {
		v, first, second := (*[4]uint64)(x[4*i:]), &w[blocks+i], (*[2]root)(w[2*(blocks+i):])
		t := first.times(v[3], q)
		high, low := second[0].times(v[1]+t, q), second[1].times(v[1]+2*q-t, q)
		t = first.times(v[2], q)
		sum, difference := v[0]+t, v[0]+2*q-t
		v[0], v[1], v[2], v[3] = sum+high, sum+2*q-high, difference+low, difference+2*q-low
	}
}

// narrowBias keeps differences positive in inverseNarrow, whose numbers at most
// double at each of 12 levels.
const narrowBias = narrowPrime << 15

// inverseNarrow turns values below 8 times the narrow prime into degree times their
// coefficients, which may have any size.
func inverseNarrow(x *poly) {
	const blocks = degree / 4
	w := primes()[narrow].backwards
	for i := range blocks {
		v, first, second := (*[4]uint64)(x[4*i:]), (*[2]root)(w[2*(blocks+i):]), &w[blocks+i]
		left, right := v[0]+v[1], v[2]+v[3]
		high, low := first[0].times(v[0]+narrowBias-v[1], narrowPrime), first[1].times(v[2]+narrowBias-v[3], narrowPrime)
		v[0], v[1] = left+right, high+low
		v[2], v[3] = second.times(left+narrowBias-right, narrowPrime), second.times(high+narrowBias-low, narrowPrime)
	}
	for blocks := blocks / 4; blocks > 0; blocks /= 4 {
		quarter := degree / 4 / blocks
		for i := range blocks {
			inverseBlock(x[4*i*quarter:][:4*quarter], (*[2]root)(w[2*(blocks+i):]), &w[blocks+i])
		}
	}
}

func inverseBlock(x []uint64, first *[2]root, second *root) {
	n := len(x) / 4
	a, b, c, d := x[:n], x[n:][:n], x[2*n:][:n], x[3*n:][:n]
	for j := range a {
		left, right := a[j]+b[j], c[j]+d[j]
		high, low := first[0].times(a[j]+narrowBias-b[j], narrowPrime), first[1].times(c[j]+narrowBias-d[j], narrowPrime)
		a[j], b[j] = left+right, high+low
		c[j], d[j] = second.times(left+narrowBias-right, narrowPrime), second.times(high+narrowBias-low, narrowPrime)
	}
}

// A selection is some coefficients of a polynomial, in the order in which they were
// added. An inverse transform to a few of them can leave out most of its work.
type selection struct {
	places []uint16
	// Bit l of needed[j] says that level l must do the pair at j in each block.
	needed [degree / 2]uint16
	pairs  [levels][]uint16 // those j, for each level
}

const levels = 12

func (s *selection) reset() {
	for level, pairs := range s.pairs {
		for _, j := range pairs {
			s.needed[j] = 0
		}
		s.pairs[level] = pairs[:0]
	}
	s.places = s.places[:0]
}

func (s *selection) add(place int) {
	s.places = append(s.places, uint16(place))
	for level := levels - 1; level >= 0; level-- {
		j := place & (1<<level - 1)
		if s.needed[j]>>level&1 != 0 { // and so are those that lead to it
			return
		}
		s.needed[j] |= 1 << level
		s.pairs[level] = append(s.pairs[level], uint16(j))
	}
}

// inverseAt turns values below 5p into degree times their coefficients, below 2p,
// but only at the selected places. The rest of x is spoilt.
func (p *prime) inverseAt(x *poly, s *selection) {
	for level, pairs := range s.pairs {
		blocks, distance := degree/2>>level, 1<<level
		w := p.backwards[blocks : 2*blocks]
		for _, pair := range pairs {
			j := int(pair)
			switch {
			case !s.feeds(level+1, j):
				inverseDifferences(x, w, j, distance, p.Modulus)
			case !s.feeds(level+1, j+distance):
				p.inverseSums(x, j, distance)
			default:
				p.inversePairs(x, w, j, distance)
			}
		}
	}
}

// feeds reports whether a level needs the number at j in each half of its blocks.
func (s *selection) feeds(level, j int) bool { return level == levels || s.needed[j]>>level&1 != 0 }

// inversePairs does the pair at j in each block of twice that distance.
func (p *prime) inversePairs(x *poly, w []root, j, distance int) {
	q, size := p.Modulus, p.bits&63
	for i := range w {
		a, b := &x[j&(degree-1)], &x[(j+distance)&(degree-1)]
		sum, difference := *a+*b, *a+8*q-*b
		*a, *b = sum-sum>>size*q, w[i].times(difference, q)
		j += 2 * distance
	}
}

// inverseSums is inversePairs for the first of each pair only.
func (p *prime) inverseSums(x *poly, j, distance int) {
	q, size := p.Modulus, p.bits&63
	for ; j < degree; j += 2 * distance {
		sum := x[j&(degree-1)] + x[(j+distance)&(degree-1)]
		x[j&(degree-1)] = sum - sum>>size*q
	}
}

// inverseDifferences is inversePairs for the second only. It is kept out of line,
// where its operands all fit in registers.
//
//go:noinline
func inverseDifferences(x *poly, w []root, j, distance int, q uint64) {
	for i := range w {
		b := &x[(j+distance)&(degree-1)]
		*b = w[i].times(x[j&(degree-1)]+8*q-*b, q)
		j += 2 * distance
	}
}
