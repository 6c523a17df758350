package mpc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
)

// A constraint is what one bound on a future state demands of the first input u,
// even if all later inputs help as much as they can:
//
//	low ≤ free·θ + r[index] + push·u ≤ high
//
// Every plan that keeps the bounds keeps the constraints, so they never cut off the
// solution. They catch what a few rounds of ADMM leave over, and a constraint that no
// input can keep proves that the problem is infeasible.
type constraint struct {
	quantity
	free, push []float64
	low, high  float64
	size       float64 // of the bound, for tolerances
	// An input acts on an indirect state mostly through others, as on a position.
	indirect bool
}

// span returns the least and the most of push·u within a box.
func span(push []float64, box control.Bounds) (least, most float64) {
	for j, b := range push {
		if b != 0 {
			least, most = least+min(b*box.Low[j], b*box.High[j]), most+max(b*box.Low[j], b*box.High[j])
		}
	}
	return least, most
}

// constraints returns the constraints, the nearest in time last.
func (c MPC) constraints(a, b *mat.Dense) (constraints []constraint) {
	n, _ := b.Dims()
	left := control.Bounds{Low: slices.Clone(c.Outputs.Low), High: slices.Clone(c.Outputs.High)}
	power, indirect := matrix.Identity(n), make([]bool, n)
	for k := range c.Horizon {
		push := matrix.Rows(matrix.Product(power, b))
		power = matrix.Product(a, power)
		// Past this growth the free response is too large to be quantised usefully.
		if k > 0 && mat.Norm(power, 1) > 1e3*mat.Norm(a, 1) {
			break
		}
		for j := range n {
			if !left.Has(j) {
				continue
			}
			f := constraint{quantity: quantity{watched, j, k}, push: push[j], low: left.Low[j], high: left.High[j]}
			f.free = slices.Concat(power.RawRowView(j), power.RawRowView(j), []float64{0})
			f.free[n+j]--
			for _, bound := range []float64{c.Outputs.Low[j], c.Outputs.High[j]} {
				if matrix.IsFinite(bound) {
					f.size = max(f.size, math.Abs(bound))
				}
			}
			indirect[j] = indirect[j] || floats.Norm(push[j], 2) > 2*floats.Norm(b.RawRowView(j), 2)
			least, most := span(push[j], c.planned().Value)
			constraints, left.Low[j], left.High[j] = append(constraints, f), f.low-most, f.high-least
		}
	}
	for i, f := range constraints {
		constraints[i].indirect = indirect[f.index]
	}
	slices.Reverse(constraints)
	return constraints
}

// These are shares of a constraint's size.
const (
	rounding = 1e-5 // quantising may account for so much
	margin   = 1e-4 // is kept clear, where that is cheap
	serious  = 1e-3 // is worth a warning
)

// An interval is a constraint in one period, when it asks low ≤ push·u ≤ high.
type interval struct {
	*constraint
	low, high, size float64
}

// short returns what push·u lacks, with the bounds widened by slack.
func (p interval) short(pushed, slack float64) float64 {
	return min(max(pushed, p.low-slack), p.high+slack) - pushed
}

// A feasibility is what the constraints say of one period.
type feasibility struct {
	intervals []interval // those that are to be kept
	lost      int        // a state, from 1, that will break its bound, or 0
	// overrun is the least by which each indirect state will break its bound. It is
	// negative for a lower bound.
	overrun []float64
}

// checkConstraints takes each constraint's free·θ.
func checkConstraints(constraints []constraint, free, r []float64, inputs control.Bounds) feasibility {
	s := feasibility{intervals: make([]interval, 0, len(constraints)), overrun: make([]float64, len(r))}
	for i := range constraints {
		f := &constraints[i]
		value := free[i] + r[f.index]
		p := interval{f, f.low - value, f.high - value, f.size + math.Abs(value)}
		least, most := span(f.push, inputs)
		over := max(least-p.high, 0) - max(p.low-most, 0)
		if math.Abs(over) <= serious*p.size {
			s.intervals = append(s.intervals, p)
			continue
		}
		s.lost = f.index + 1
		if f.indirect && math.Abs(over) > math.Abs(s.overrun[f.index]) {
			s.overrun[f.index] = over
		}
	}
	return s
}

// keep moves u within its box until it keeps the constraints. An input moves in
// proportion to its ease. It returns a state, from 1, that will break its bound, or 0.
func (s feasibility) keep(u, ease []float64, box control.Bounds) (broken int) {
	s.sweep(u, ease, box)
	// Where constraints conflict, the next state counts most.
	s.intervals = slices.DeleteFunc(s.intervals, func(p interval) bool { return p.step > 0 })
	s.sweep(u, ease, box)
	for _, p := range s.intervals {
		if p.short(floats.Dot(p.push, u), serious*p.size) != 0 {
			s.lost = p.index + 1
		}
	}
	return s.lost
}

func (s feasibility) sweep(u, ease []float64, box control.Bounds) {
	const sweeps, cheap = 12, 1e-3 // of the inputs' range
	for sweep, moved := 0, true; moved && sweep < sweeps; sweep++ {
		moved = false
		for _, p := range s.intervals {
			// Where the inputs have little effect, chasing an error of rounding would throw them about.
			least, most := span(p.push, box)
			slack := rounding * p.size
			if room := min(cheap*(most-least), (p.high-p.low)/2); matrix.IsFinite(most-least) && slack < room {
				slack = -min(margin*p.size, room)
			}
			if short := p.short(floats.Dot(p.push, u), slack); short != 0 {
				moved = nudge(u, p.push, ease, box, short) || moved
			}
		}
	}
}

// nudge adds short to push·u, as far as one move within the box does.
func nudge(u, push, ease []float64, box control.Bounds, short float64) (moved bool) {
	direction := make([]float64, len(u))
	for j, b := range push {
		if (b*short > 0 && u[j] < box.High[j]) || (b*short < 0 && u[j] > box.Low[j]) {
			direction[j] = b * ease[j] * ease[j]
		}
	}
	effect := floats.Dot(direction, push)
	if effect == 0 {
		return false
	}
	for j := range u {
		u[j] = box.ClipEntry(j, u[j]+direction[j]*short/effect)
	}
	return true
}
