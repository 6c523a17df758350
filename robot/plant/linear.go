package plant

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/robot/plant/internal/dynamics"
)

// A Model is x⁺ = A·x + B·u, y = C·x. Matrices are lists of rows. Those of B are
// empty for a plant with no input.
type Model struct{ A, B, C [][]float64 }

func (m Model) validate() error {
	n := len(m.A)
	if n == 0 || len(m.B) != n || len(m.C) == 0 {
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
	a, b, err := dynamics.ZeroOrderHold(m.A, m.B, period)
	if err != nil {
		return Model{}, err
	}
	return Model{A: a, B: b, C: m.C}, nil
}

// LateB returns the effect of an input that acts from delay until the end of the period.
// It is exact if m was sampled from continuous. If that is nil, the effect is a part of B.
func (m Model) LateB(continuous *Model, period, delay float64) (b [][]float64, err error) {
	rest := max(period-delay, 0)
	if continuous != nil {
		sampled, err := continuous.Discretise(rest)
		return sampled.B, err
	}
	for _, row := range m.B {
		b = append(b, floats.ScaleTo(make([]float64, len(row)), rest/period, row))
	}
	return b, nil
}

// Linear simulates a Model.
type Linear struct {
	model Model
	x     []float64

	period     float64 // 0 if unknown
	continuous *Model  // what model was sampled from, or nil
	// late has the effect of an input that comes so late, for some recent delays.
	late map[time.Duration][][]float64
}

// NewLinear returns the discrete-time plant in the state x0; nil is zero.
func NewLinear(m Model, x0 []float64) (*Linear, error) {
	if err := m.validate(); err != nil {
		return nil, err
	}
	if x0 != nil && len(x0) != len(m.A) {
		return nil, fmt.Errorf("x0 has %d values for %d states", len(x0), len(m.A))
	}
	p := &Linear{model: m, x: make([]float64, len(m.A))}
	copy(p.x, x0)
	return p, nil
}

// NewSampled is NewLinear for a plant whose period is known, so that it can feel
// a delay. If m is continuous, it is dx/dt = A·x + B·u.
func NewSampled(m Model, continuous bool, x0 []float64, period float64) (p *Linear, err error) {
	discrete, source := m, (*Model)(nil)
	if continuous {
		if discrete, err = m.Discretise(period); err != nil {
			return nil, err
		}
		source = &m
	}
	if p, err = NewLinear(discrete, x0); err == nil {
		p.period, p.continuous = period, source
	}
	return p, err
}

// Measure returns C·x.
func (p *Linear) Measure(context.Context) ([]float64, error) { return times(p.model.C, p.x), nil }

// Apply advances the state by one period.
func (p *Linear) Apply(_ context.Context, u []float64) error { return p.advance(dynamics.Piece{U: u}) }

// ApplyLate implements robot.Simulated. It is exact for a continuous model. A
// discrete one gets the two inputs weighed by their shares of the period.
func (p *Linear) ApplyLate(ctx context.Context, before, u []float64, delay time.Duration) error {
	if delay <= 0 {
		return p.Apply(ctx, u)
	}
	return p.advance(dynamics.Piece{U: before}, dynamics.Piece{From: delay, U: u})
}

func (p *Linear) advance(pieces ...dynamics.Piece) error {
	x, before := times(p.model.A, p.x), make([]float64, len(p.model.B[0]))
	// Each piece acts to the end of the period, by as much as it differs from the one before.
	for _, now := range pieces {
		effect, err := p.effect(now.From)
		if err := cmp.Or(checkInputs(now.U, len(before)), err); err != nil {
			return err
		}
		floats.Add(x, times(effect, floats.SubTo(make([]float64, len(before)), now.U, before)))
		before = now.U
	}
	p.x = x
	return nil
}

// effect returns B for an input that comes so late.
func (p *Linear) effect(delay time.Duration) (b [][]float64, err error) {
	switch {
	case delay == 0:
		return p.model.B, nil
	case p.period == 0:
		return nil, errors.New("a linear plant feels a delay only if it comes from NewSampled")
	case p.late[delay] != nil:
		return p.late[delay], nil
	}
	if b, err = p.model.LateB(p.continuous, p.period, delay.Seconds()); err != nil {
		return nil, err
	}
	if p.late == nil || len(p.late) > 3*len(b[0]) { // under jitter, few delays come twice
		p.late = map[time.Duration][][]float64{}
	}
	p.late[delay] = b
	return b, nil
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
