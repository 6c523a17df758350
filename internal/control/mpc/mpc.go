// Package mpc designs model predictive control, and LQR as its case with no bounds.
// Start with [MPC].
package mpc

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/precision"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/shared/law"
)

// The limits of an MPC problem.
const (
	MaxHorizon    = 200
	MaxRounds     = 1000
	maxStates     = 128
	maxOrder      = 256  // with the inputs that are under way in a dead time
	maxQuantities = 1024 // inputs over the horizon, and likewise bounded quantities and references
)

// MPC minimises, over a horizon of its model, the sum of
//
//	(y − r)ᵀQ(y − r) + (u − URef)ᵀR(u − URef) + ΔuᵀSΔu
//
// with a weight of its own for the last step.
//
// The first stage gives the estimate of the state, and the best plan without bounds.
// Each further stage is a round of a [method] that brings the plan within them. The
// law's state is its [memory], and then what the method keeps for the next period.
type MPC struct {
	control.Model
	Observer *Observer // nil if y is the whole state, and is taken as it is

	Q, R, S [][]float64 // S may be nil
	// P weighs the last y − r if it has the size of Q, and otherwise the last state's
	// distance from its target. Nil is the Riccati solution.
	P       [][]float64
	URef    []float64 // nil is the input that best keeps y at r
	Preview bool      // plan along the coming reference

	Horizon, Rounds int
	Limits          control.Limits
	Outputs, States control.Bounds // of y, and with an Observer of x
	// Unplanned has the limits clip the input, as for any other design, and leaves
	// them out of the plan.
	Unplanned bool
}

// Traits implements [Design].
func (MPC) Traits() control.Traits { return control.Traits{Dense: true} }

// Linearise implements [Linearisable].
func (c MPC) Linearise(p precision.Precision) (quantised, given control.Feedback, err error) {
	c.Limits, c.Outputs, c.States, c.URef = control.Unlimited(len(c.B[0])), control.Unbounded(len(c.C)), control.Bounds{}, nil
	return control.Linearise(c, p, c.remembers())
}

// Iterations implements [Iterative].
func (c MPC) Iterations() int {
	if !c.planned().Any() && !c.watched().Any() {
		return 0
	}
	return c.Rounds
}

// WithRounds implements [Iterative].
func (c MPC) WithRounds(rounds int) control.Design {
	c.Rounds = rounds
	return c
}

// Cost implements [Iterative]. It knows of no disturbance.
func (c MPC) Cost() func(r, y, u, before []float64) float64 {
	outputs, inputs := len(c.C), len(c.B[0])
	q, weight, change := matrix.New(c.Q, outputs, outputs), matrix.New(c.R, inputs, inputs), matrix.New(c.S, inputs, inputs)
	rest := c.equilibrium(nil).input
	square := func(weight *mat.Dense, v, less []float64) float64 {
		v = floats.SubTo(make([]float64, len(v)), v, less)
		return floats.Dot(v, matrix.Apply(weight, v))
	}
	return func(r, y, u, before []float64) float64 {
		free := c.URef
		if free == nil {
			free = matrix.Apply(rest, r)
		}
		return square(q, y, r) + square(weight, u, free) + square(change, u, before)
	}
}

// planned returns the limits that the plan keeps.
func (c MPC) planned() control.Limits {
	if c.Unplanned {
		return control.Unlimited(len(c.B[0]))
	}
	return c.Limits
}

// watched returns the bounds of y, and then any of x.
func (c MPC) watched() control.Bounds {
	return control.Bounds{Low: slices.Concat(c.Outputs.Low, c.States.Low), High: slices.Concat(c.Outputs.High, c.States.High)}
}

// remembers reports whether the plan depends on more of the past than y tells.
func (c MPC) remembers() bool { return c.Observer != nil || c.Late != nil || c.S != nil }

// Plain reports whether the plan depends on this period's y and r alone. ADMM solves
// such a problem, and a working set any other, in fewer rounds.
func (c MPC) Plain() bool { return !c.remembers() && !c.Preview && !c.planned().Change.Any() }

// Build implements [Design]. It refuses an ill-posed problem.
func (c MPC) Build(name string, p precision.Precision) (*law.Staged, error) {
	if err := c.checkSize(); err != nil {
		return nil, err
	}
	if err := c.checkWeights(); err != nil {
		return nil, err
	}
	c.A = tidyIntegrators(c.A)
	h, err := c.pose()
	if err != nil {
		return nil, err
	}
	rows, err := h.condense()
	if err != nil {
		return nil, err
	}
	s := h.solver(rows)
	plan, round := h.sizes()
	if s.first, err = p.Axes(name+".plan", s.firstMatrix(c.Plain()), len(c.B[0]), len(rows), plan); err != nil {
		return nil, err
	}
	stages := slices.Clone(s.first.Stages)
	// Whether an input moves any bounded quantity depends on the gains.
	if len(s.bounded) > 0 || (p.Lattice && c.boundedEachStep() > 0) {
		s.rounds = c.Rounds - 1
	}
	if s.rounds > 0 {
		k, err := s.method.roundMatrix()
		if err != nil {
			return nil, err
		}
		if s.round, err = p.Axes(name+".round", k, 0, len(k), round); err != nil {
			return nil, err
		}
		stages = append(stages, slices.Repeat(s.round.Stages, s.rounds)...)
	}
	return law.NewStaged(law.StagedSpec{Name: name, Shape: s.shape, Stages: stages, Recipe: s.step, Skip: s.memory.skip})
}

// tidyIntegrators clears what discretising left in a column of the identity. Scaled
// up as a column of its own, that would differ from one processor to the next.
func tidyIntegrators(rows [][]float64) [][]float64 {
	a := matrix.New(rows, len(rows), len(rows))
	for j, unit := range matrix.Rows(matrix.Identity(len(rows))) {
		if floats.Distance(mat.Col(nil, j, a), unit, math.Inf(1)) < precision.Noise {
			a.SetCol(j, unit)
		}
	}
	return matrix.Rows(a)
}

// boundedEachStep returns how many quantities have a bound at each step of the horizon.
func (c MPC) boundedEachStep() int {
	return c.planned().Value.Count() + c.planned().Change.Count() + c.watched().Count()
}

func (c MPC) checkSize() error {
	inputs, bounded := c.Horizon*len(c.B[0]), c.Horizon*c.boundedEachStep()
	switch references := c.Horizon * len(c.C); {
	case len(c.A) > maxStates:
		return fmt.Errorf("the model has %d states, and the limit for MPC is %d", len(c.A), maxStates)
	case c.Order() > maxOrder:
		return fmt.Errorf("with the inputs that are under way in its dead time the model has %d states, and the limit is %d\nhint: lengthen the period", c.Order(), maxOrder)
	case max(inputs, bounded) > maxQuantities:
		return fmt.Errorf("the horizon holds %d inputs and %d bounded values, and the limit for each is %d\nhint: shorten the horizon", inputs, bounded, maxQuantities)
	case c.Preview && references > maxQuantities:
		return fmt.Errorf("the preview holds %d values of r, and the limit is %d\nhint: shorten the horizon", references, maxQuantities)
	}
	// The Riccati solution alone sees past the horizon.
	for j, wait := range c.Waits() {
		if wait >= c.Horizon && (c.P != nil || c.Preview || c.watched().Any()) {
			return fmt.Errorf("the horizon of %d steps ends within the dead time of u%d, which is %d\nhint: lengthen the horizon", c.Horizon, j+1, wait)
		}
	}
	return nil
}

func (c MPC) checkWeights() error {
	n, outputs, inputs := len(c.A), len(c.C), len(c.B[0])
	q, last := matrix.New(c.Q, outputs, outputs), matrix.New(c.P, max(len(c.P), 1), max(len(c.P), 1))
	r, s := matrix.New(c.R, inputs, inputs), matrix.New(c.S, inputs, inputs)
	for _, m := range []*mat.Dense{matrix.New(c.A, n, n), c.Gain(), matrix.New(c.C, outputs, n), q, r, s, last} {
		if !matrix.Bounded(m) {
			return errScale
		}
	}
	return cmp.Or(checkWeight("R", r, c.S == nil), checkWeight("S", s, false), checkWeight("R + S", matrix.Sum(r, s), true),
		checkWeight("Q", q, false), checkWeight("P", last, false))
}
