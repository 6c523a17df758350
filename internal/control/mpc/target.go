package mpc

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/precision"

	"gonum.org/v1/gonum/mat"
)

// An equilibrium gives the state and the input at which y rests nearest to r, as
// maps of [r; the disturbances].
type equilibrium struct{ state, input *mat.Dense }

// aimsAtState reports whether r is the state's target as it stands, even if the
// model cannot rest there.
func (c MPC) aimsAtState() bool { return c.Measured() && (c.Observer == nil || !c.Observer.OffsetFree) }

// equilibrium takes the disturbances' effects on [x⁺; y], as columns, or nil.
func (c MPC) equilibrium(effects *mat.Dense) equilibrium {
	n, outputs, inputs := len(c.A), len(c.C), len(c.B[0])
	moved := matrix.Difference(matrix.Stack(c.A), matrix.Identity(n))
	if c.aimsAtState() {
		return equilibrium{matrix.Identity(n), matrix.Scaled(-1, matrix.Product(matrix.PseudoInverse(c.Gain()), moved))}
	}
	// What is asked of [A − I, B; C, 0]·[x; u] is [0; r], less the effects.
	width := outputs
	if effects != nil {
		width += effects.RawMatrix().Cols
	}
	asked := matrix.New(slices.Concat(matrix.Zeros(n, 0), matrix.Rows(matrix.Identity(outputs))), n+outputs, width)
	if effects != nil {
		matrix.Columns(asked, outputs, width-outputs).Scale(-1, effects)
	}
	var motion mat.Dense
	motion.Augment(moved, c.Gain())
	shown := matrix.New(c.C, outputs, n+inputs)
	// It must rest. Among the ways to, it takes the one that costs least, and then the smallest.
	rest, ways := matrix.Product(matrix.PseudoInverse(&motion), matrix.Stack(matrix.Rows(asked)[:n])), matrix.Stack(matrix.Kernel(&motion)).T()
	weight, lack := squareRoot(matrix.Stack(c.Q)), matrix.Difference(matrix.Stack(matrix.Rows(asked)[n:]), matrix.Product(shown, rest))
	best := matrix.Rows(matrix.Sum(rest, matrix.Product(ways, matrix.PseudoInverseAbove(matrix.Product(weight, shown, ways), 1e-12*mat.Norm(matrix.Product(weight, shown), 2)), weight, lack)))
	return equilibrium{matrix.Stack(best[:n]), matrix.Stack(best[n:])}
}

// squareRoot returns W with WᵀW = q, for a q that is positive semidefinite.
func squareRoot(q *mat.Dense) *mat.Dense {
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(matrix.Symmetric(q), true) // the check of the weight has done so too
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	roots := make([]float64, len(values))
	for i, value := range values {
		if value > precision.Noise*values[len(values)-1] {
			roots[i] = math.Sqrt(value)
		}
	}
	return matrix.Product(mat.NewDiagDense(len(roots), roots), vectors.T())
}

// A target is where the plan should be at one step of the horizon, as maps of θ.
type target struct{ state, input *mat.Dense }

// aim sets the input of each step's target, up to the horizon's end.
func (h *horizon) aim() {
	inputs := len(h.B[0])
	if h.URef != nil {
		fixed := mat.NewDense(inputs, h.memory.len(), nil)
		fixed.SetCol(h.memory.oneAt(), h.URef)
		h.inputs = []*mat.Dense{fixed}
		return
	}
	// An input is for the step at which it shows. Where r is the state, it also
	// moves the state on from one r to the next.
	var ideal []*mat.Dense
	toInput := matrix.PseudoInverse(h.Gain())
	for step := range h.memory.ahead + 1 {
		u := matrix.Product(h.rest.input, h.goal(step+1))
		if h.aimsAtState() {
			u = matrix.Sum(matrix.Product(h.rest.input, h.goal(step)), matrix.Product(toInput, matrix.Difference(h.goal(step+1), h.goal(step))))
		}
		ideal = append(ideal, u)
	}
	for step := range ideal {
		u := mat.NewDense(inputs, h.memory.len(), nil)
		for j, wait := range h.Waits() {
			u.SetRow(j, ideal[min(step+wait, len(ideal)-1)].RawRowView(j))
		}
		h.inputs = append(h.inputs, u)
	}
}

// goal returns the map that gives [r; the disturbances] at a step.
func (h *horizon) goal(step int) *mat.Dense {
	return matrix.Stack(matrix.Rows(h.memory.reference(step)), h.disturbances)
}

// target returns that of a step. Every input in its line is the step's own.
func (h *horizon) target(step int) target {
	input := h.inputs[min(step, len(h.inputs)-1)]
	state := matrix.Rows(matrix.Product(h.rest.state, h.goal(step)))
	for j, depth := range h.memory.line {
		state = append(state, slices.Repeat([][]float64{input.RawRowView(j)}, depth)...)
	}
	return target{matrix.Stack(state), input}
}
