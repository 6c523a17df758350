package plant

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Model is x⁺ = A·x + B·u, y = C·x. Matrices are lists of rows.
type Model struct{ A, B, C [][]float64 }

func (m Model) validate() error {
	n := len(m.A)
	if n == 0 || len(m.B) != n || len(m.B[0]) == 0 || len(m.C) == 0 {
		return errors.New("a model needs A, C, and a row of B for each state")
	}
	ragged := func(rows [][]float64, width int) bool {
		return slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != width })
	}
	if ragged(m.A, n) || ragged(m.C, n) || ragged(m.B, len(m.B[0])) {
		return fmt.Errorf("the rows of A and C must have %d values, and those of B one length", n)
	}
	return nil
}

// Discretise reads m as dx/dt = A·x + B·u, and returns its zero-order hold.
func (m Model) Discretise(period float64) (Model, error) {
	if err := m.validate(); err != nil {
		return Model{}, err
	}
	// exp([A B; 0 0]·period) is [Ad Bd; 0 I].
	n, size := len(m.A), len(m.A)+len(m.B[0])
	joint := mat.NewDense(size, size, nil)
	for i := range n {
		joint.SetRow(i, slices.Concat(m.A[i], m.B[i]))
	}
	joint.Scale(period, joint)
	errOverflow := errors.New("the model is too fast or too unstable to discretise at this period")
	if !(mat.Norm(joint, 1) < 1e15) {
		return Model{}, errOverflow
	}
	var exp mat.Dense
	exp.Exp(joint)
	out := Model{C: m.C}
	for i := range n {
		row := mat.Row(nil, i, &exp)
		if sum := floats.Sum(row); math.IsNaN(sum) || math.IsInf(sum, 0) {
			return Model{}, errOverflow
		}
		out.A, out.B = append(out.A, row[:n:n]), append(out.B, row[n:])
	}
	return out, nil
}

// Linear simulates a discrete-time Model.
type Linear struct {
	model Model
	x     []float64
}

// NewLinear returns the plant in the state x0; nil is zero.
func NewLinear(m Model, x0 []float64) (*Linear, error) {
	if err := m.validate(); err != nil {
		return nil, err
	}
	if x0 != nil && len(x0) != len(m.A) {
		return nil, fmt.Errorf("x0 has %d values for %d states", len(x0), len(m.A))
	}
	p := &Linear{m, make([]float64, len(m.A))}
	copy(p.x, x0)
	return p, nil
}

// Measure returns C·x.
func (p *Linear) Measure(context.Context) ([]float64, error) { return times(p.model.C, p.x), nil }

// Apply advances the state by one period.
func (p *Linear) Apply(_ context.Context, u []float64) error {
	if err := checkInputs(u, len(p.model.B[0])); err != nil {
		return err
	}
	p.x = times(p.model.A, p.x)
	floats.Add(p.x, times(p.model.B, u))
	return nil
}

// Stop ends the simulation: no time passes after it.
func (p *Linear) Stop() error { return nil }

// State returns x.
func (p *Linear) State() []float64 { return slices.Clone(p.x) }

func times(m [][]float64, v []float64) []float64 {
	out := make([]float64, len(m))
	for i, row := range m {
		for j, x := range row {
			out[i] += x * v[j]
		}
	}
	return out
}

func checkInputs(u []float64, want int) error {
	if len(u) != want {
		return fmt.Errorf("the plant takes %d inputs, not %d", want, len(u))
	}
	return nil
}
