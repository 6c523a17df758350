package control

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A fence is what one bound on a future state demands of the first input u,
// even if all later inputs help as much as they can:
//
//	low ≤ free·θ + r[index] + push·u ≤ high
//
// Every plan that keeps the bounds keeps the fences, so they never cut off the
// solution. They catch what a few rounds of ADMM leave over, and a fence that no
// input can keep proves that the problem is infeasible.
type fence struct {
	quantity
	free, push []float64
	low, high  float64
	size       float64 // of the bound, for tolerances
}

// span returns the least and the most of push·u within a box.
func span(push []float64, box Bounds) (least, most float64) {
	for j, b := range push {
		if b != 0 {
			least, most = least+min(b*box.Low[j], b*box.High[j]), most+max(b*box.Low[j], b*box.High[j])
		}
	}
	return least, most
}

// fences returns the fences, the nearest in time last.
func (c MPC) fences(a, b *mat.Dense) (fences []fence) {
	n, _ := b.Dims()
	left := Bounds{slices.Clone(c.States.Low), slices.Clone(c.States.High)}
	power := identity(n)
	for k := range c.Horizon {
		push := rowsOf(product(power, b))
		// Past this growth the free response is too large to be quantised usefully.
		if power = product(a, power); k > 0 && mat.Norm(power, 1) > 1e3*mat.Norm(a, 1) {
			break
		}
		for j := range n {
			if !left.Has(j) {
				continue
			}
			f := fence{quantity: quantity{true, j, k}, push: push[j], low: left.Low[j], high: left.High[j]}
			f.free = slices.Concat(power.RawRowView(j), power.RawRowView(j), []float64{0})
			f.free[n+j]--
			for _, bound := range []float64{c.States.Low[j], c.States.High[j]} {
				if finite(bound) {
					f.size = max(f.size, math.Abs(bound))
				}
			}
			least, most := span(push[j], c.Inputs)
			fences, left.Low[j], left.High[j] = append(fences, f), f.low-most, f.high-least
		}
	}
	slices.Reverse(fences)
	return fences
}

// keepFences moves u within its box until it keeps the fences, whose free·θ + r
// are given. An input moves in proportion to its ease. It returns a warning if a
// state will break its bound.
func keepFences(fences []fence, free, u, ease []float64, box Bounds) (warning string) {
	const (
		sweeps   = 12
		rounding = 1e-5 // of a fence's size, which quantising may account for
		serious  = 1e-3
	)
	gap := func(i int, pushed, tolerance float64) float64 {
		f, value := fences[i], free[i]+pushed
		slack := tolerance * (f.size + math.Abs(free[i]))
		return min(max(value, f.low-slack), f.high+slack) - value
	}
	blame := func(f fence) {
		warning = fmt.Sprintf("the MPC problem is infeasible: no input within its bounds keeps y%d within its own", f.index+1)
	}
	var live []int
	for i, f := range fences {
		least, most := span(f.push, box)
		if (finite(most) && gap(i, most, serious) > 0) || (finite(least) && gap(i, least, serious) < 0) {
			blame(f) // the plan then gives way on all bounds together
		} else {
			live = append(live, i)
		}
	}
	for sweep, moved := 0, true; moved && sweep < sweeps; sweep++ {
		moved = false
		for _, i := range live {
			if short := gap(i, floats.Dot(fences[i].push, u), rounding); short != 0 {
				moved = nudge(u, fences[i].push, ease, box, short) || moved
			}
		}
	}
	for _, i := range live {
		if fences[i].step == 0 && gap(i, floats.Dot(fences[i].push, u), serious) != 0 {
			blame(fences[i])
		}
	}
	return warning
}

// nudge adds short to push·u, as far as one move within the box does.
func nudge(u, push, ease []float64, box Bounds, short float64) (moved bool) {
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
		u[j] = box.clip(j, u[j]+direction[j]*short/effect)
	}
	return true
}
