package mpc

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control"

	"gonum.org/v1/gonum/floats"
)

// A projection finds the shortest v for which values[i] + normals[i]·v is within the
// box, for each of its members i. This is Goldfarb and Idnani's method, which goes
// on from where it was when members are added.
type projection struct {
	normals [][]float64
	values  []float64
	box     control.Bounds
	members []int

	v      []float64
	acting []actingBound
	basis  [][]float64 // orthonormal; the first j + 1 span the first j + 1 acting bounds
}

// An actingBound holds a quantity at one side of the box.
type actingBound struct {
	quantity int
	force    float64   // never negative
	shares   []float64 // of each vector of the basis in its inward normal
}

func (p *projection) value(i int) float64 { return p.values[i] + floats.Dot(p.normals[i], p.v) }

// settle moves v until every member is within the box.
func (p *projection) settle() {
	const tolerance, patience = 1e-10, 10 // only rounding could make the method go round in circles
	hopeless := make([]bool, len(p.values))
	for range patience * len(p.members) {
		held := slices.Clone(hopeless)
		for _, bound := range p.acting {
			held[bound.quantity] = true
		}
		worst, lack := -1, 0.0
		for _, i := range p.members {
			if held[i] {
				continue
			}
			value := p.value(i)
			if short := p.box.ClipEntry(i, value) - value; math.Abs(short) > max(math.Abs(lack), tolerance*(math.Abs(value)+math.Abs(p.values[i]))) {
				worst, lack = i, short
			}
		}
		if worst < 0 {
			return
		}
		hopeless[worst] = !p.enforce(worst, lack)
	}
}

// enforce adds lack to a quantity. The acting bounds keep theirs, but one is let go
// when its force falls to zero. It reports false if they leave no way.
func (p *projection) enforce(quantity int, lack float64) bool {
	const dependent = 1e-20 // the squared length of what is new in a normal
	inward := floats.ScaleTo(make([]float64, len(p.v)), math.Copysign(1, lack), p.normals[quantity])
	for lack, force := math.Abs(lack), 0.0; ; {
		shares, free := p.split(inward)
		relief := p.inActing(shares)
		step, released := math.Inf(1), -1
		for j, bound := range p.acting {
			if relief[j] > 0 && bound.force/relief[j] < step {
				step, released = bound.force/relief[j], j
			}
		}
		square := floats.Dot(free, free)
		switch {
		case square > dependent && lack/square <= step:
			step, released = lack/square, -1
		case released < 0:
			return false
		}
		floats.AddScaled(p.v, step, free)
		for j := range p.acting {
			p.acting[j].force = max(p.acting[j].force-step*relief[j], 0)
		}
		lack, force = lack-step*square, force+step
		if released < 0 {
			floats.Scale(1/math.Sqrt(square), free)
			p.basis, p.acting = append(p.basis, free), append(p.acting, actingBound{quantity, force, append(shares, math.Sqrt(square))})
			return true
		}
		p.release(released)
	}
}

// split returns a vector's share of each vector of the basis, and what is left of it.
func (p *projection) split(vector []float64) (shares, left []float64) {
	shares, left = make([]float64, len(p.basis), len(p.basis)+1), slices.Clone(vector)
	for range 2 { // the second pass takes out the rounding of the first
		for j, direction := range p.basis {
			share := floats.Dot(direction, left)
			floats.AddScaled(left, -share, direction)
			shares[j] += share
		}
	}
	return shares, left
}

// inActing rewrites shares of the basis as shares of the acting bounds' normals.
func (p *projection) inActing(shares []float64) []float64 {
	x := slices.Clone(shares)
	for j, bound := range slices.Backward(p.acting) {
		x[j] /= bound.shares[j]
		floats.AddScaled(x[:j], -x[j], bound.shares[:j])
	}
	return x
}

// release lets a bound go, and turns the basis so that it fits those that remain.
func (p *projection) release(first int) {
	p.acting = slices.Delete(p.acting, first, first+1)
	for j := first; j < len(p.acting); j++ {
		own := p.acting[j].shares
		length := math.Hypot(own[j], own[j+1])
		cos, sin := own[j]/length, own[j+1]/length
		turn := func(a, b float64) (_, _ float64) { return cos*a + sin*b, cos*b - sin*a }
		for _, bound := range p.acting[j:] {
			bound.shares[j], bound.shares[j+1] = turn(bound.shares[j], bound.shares[j+1])
		}
		one, other := p.basis[j], p.basis[j+1]
		for i := range one {
			one[i], other[i] = turn(one[i], other[i])
		}
		p.acting[j].shares = own[:j+1]
	}
	p.basis = p.basis[:len(p.acting)]
}
