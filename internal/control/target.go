package control

import (
	"math"
	"slices"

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
	moved := difference(stack(c.A), identity(n))
	if c.aimsAtState() {
		return equilibrium{identity(n), scaled(-1, product(pseudoInverse(c.gain()), moved))}
	}
	// What is asked of [A − I, B; C, 0]·[x; u] is [0; r], less the effects.
	width := outputs
	if effects != nil {
		width += effects.RawMatrix().Cols
	}
	asked := matrix(slices.Concat(zeros(n, 0), rowsOf(identity(outputs))), n+outputs, width)
	if effects != nil {
		columns(asked, outputs, width-outputs).Scale(-1, effects)
	}
	var motion mat.Dense
	motion.Augment(moved, c.gain())
	shown := matrix(c.C, outputs, n+inputs)
	// It must rest. Among the ways to, it takes the one that costs least, and then the smallest.
	rest, ways := product(pseudoInverse(&motion), stack(rowsOf(asked)[:n])), stack(kernel(&motion)).T()
	weight, lack := squareRoot(stack(c.Q)), difference(stack(rowsOf(asked)[n:]), product(shown, rest))
	best := rowsOf(sum(rest, product(ways, pseudoInverseAbove(product(weight, shown, ways), 1e-12*mat.Norm(product(weight, shown), 2)), weight, lack)))
	return equilibrium{stack(best[:n]), stack(best[n:])}
}

// squareRoot returns W with WᵀW = q, for a q that is positive semidefinite.
func squareRoot(q *mat.Dense) *mat.Dense {
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(symmetric(q), true) // the check of the weight has done so too
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	roots := make([]float64, len(values))
	for i, value := range values {
		if value > noise*values[len(values)-1] {
			roots[i] = math.Sqrt(value)
		}
	}
	return product(mat.NewDiagDense(len(roots), roots), vectors.T())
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
	toInput := pseudoInverse(h.gain())
	for step := range h.memory.ahead + 1 {
		u := product(h.rest.input, h.goal(step+1))
		if h.aimsAtState() {
			u = sum(product(h.rest.input, h.goal(step)), product(toInput, difference(h.goal(step+1), h.goal(step))))
		}
		ideal = append(ideal, u)
	}
	for step := range ideal {
		u := mat.NewDense(inputs, h.memory.len(), nil)
		for j, wait := range h.waits() {
			u.SetRow(j, ideal[min(step+wait, len(ideal)-1)].RawRowView(j))
		}
		h.inputs = append(h.inputs, u)
	}
}

// goal returns the map that gives [r; the disturbances] at a step.
func (h *horizon) goal(step int) *mat.Dense {
	return stack(rowsOf(h.memory.reference(step)), h.disturbances)
}

// target returns that of a step. Every input in its line is the step's own.
func (h *horizon) target(step int) target {
	input := h.inputs[min(step, len(h.inputs)-1)]
	state := rowsOf(product(h.rest.state, h.goal(step)))
	for j, depth := range h.memory.line {
		state = append(state, slices.Repeat([][]float64{input.RawRowView(j)}, depth)...)
	}
	return target{stack(state), input}
}
