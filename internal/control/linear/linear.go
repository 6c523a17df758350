// Package linear designs laws of one stage: [Linear] for PID, state-space and transfer
// functions, and [Terms] for a law that is linear in formulas of the signals.
package linear

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/precision"

	"github.com/veriloop/veriloop/shared/law"
)

// Linear is [xc⁺; u] = K·[xc; r; y], in one stage. The robot clips u.
type Linear struct {
	Spec   law.Spec // its name and steps are not used
	Limits control.Limits
	Angles []int // the channels of a law on r − y whose errors go the short way round
	PID    *PID  // nil unless Spec is from [law.PI] or [FilteredPID]
}

// Traits implements [Design].
func (c Linear) Traits() control.Traits {
	t := control.Traits{Signals: c.signals(), SendsReference: c.Angles == nil, Angles: c.Angles, AntiWindup: c.PID != nil}
	if c.canWindUp() {
		t.Windup = c.Spec.C
	}
	return t
}

func (c Linear) signals() (names []string) {
	for i := range c.Spec.Signals() {
		names = append(names, c.Spec.SignalName(i))
	}
	return names
}

// Linearise implements [Linearisable].
func (c Linear) Linearise(p precision.Precision) (quantised, given control.Feedback, err error) {
	return control.Linearise(Linear{Spec: c.Spec, Limits: control.Unlimited(c.Spec.Inputs)}, p, false)
}

// Build implements [Design].
func (c Linear) Build(name string, p precision.Precision) (*law.Staged, error) {
	spec, shape := c.Spec, c.Spec.Shape
	spec.Name, spec.Delta, spec.GainDelta = name, p.Delta, p.GainDelta
	if p.GainDelta == 0 {
		spec.GainDelta = 1e100 // at which any gain fits
	}
	whole, err := law.New(spec)
	if err != nil {
		return nil, err
	}
	// Under bgv a state's step is too coarse for a slow state's increments. So the
	// cloud computes the increment alone, and the robot adds it to the exact state.
	k, slow := whole.Gains(), []int(nil)
	for i, unused := range control.Idle(k, shape.States) {
		if unused && p.Delta == 0 { // or the integral of a P controller would outgrow the range
			clear(k[i])
		}
		if p.Lattice && p.Delta == 0 && k[i][i] > 0.5 && k[i][i] < 1.5 {
			k[i][i], slow = k[i][i]-1, append(slow, i)
		}
	}
	product, err := p.Sharpen(k)
	if err != nil {
		return nil, err
	}
	stage, err := linearStage(product, name, shape)
	if err != nil {
		return nil, err
	}
	guard := func([]float64) error { return nil }
	if p.Delta == 0 || stage.Shape() != shape {
		guard = p.Guard(c.signals(), stage)
	}
	outer := shape
	if c.onMeasurement() {
		outer.States++
	}
	staged := law.StagedSpec{Name: name, Shape: outer, Stages: []*law.Law{stage}}
	if c.PID != nil {
		staged.Align = c.aligner(p.GainDelta, precision.SignalLimit(stage, p.Lattice))
	}
	staged.Recipe = func(in law.Signals, multiply law.Multiply) (law.Output, error) {
		column := c.column(in)
		if err := guard(column); err != nil {
			return law.Output{}, err
		}
		z, err := product.Times(multiply, column)
		if err != nil {
			return law.Output{}, err
		}
		next, wanted := z[:shape.States:shape.States], z[shape.States:]
		for _, i := range slow {
			next[i] += column[i]
		}
		u := c.Limits.From(in.Acting).Clip(wanted)
		if c.holdsIntegrals() {
			c.holdIntegrals(in.XC, next, wanted, in.Limit(u))
		}
		if c.onMeasurement() {
			next = append(next, 1)
		}
		return law.Output{Next: next, U: u}, nil
	}
	return law.NewStaged(staged)
}

// column returns [xc; r; y] as the law's matrix is to see them.
func (c Linear) column(in law.Signals) []float64 {
	const turn = 2 * math.Pi
	states, channels := c.Spec.States, len(in.Y)
	column := slices.Concat(in.XC[:states], in.R, in.Y)
	r, y := column[states:][:len(in.R)], column[states+len(in.R):]
	for _, i := range c.Angles {
		short := math.Remainder(r[i]-y[i], turn)
		y[i] = math.Remainder(y[i], turn)
		r[i] = y[i] + short
	}
	if c.PID == nil || states == channels {
		return column
	}
	memory, now := column[channels:states], c.differentiated(r, y)
	if c.onMeasurement() && in.XC[states] == 0 {
		copy(memory, now)
	}
	for _, i := range c.Angles { // a jump by a whole turn is no motion
		memory[i] = now[i] - math.Remainder(now[i]-memory[i], turn)
	}
	return column
}

// linearStage keeps the law's own shape and names, unless there are further rows.
func linearStage(s precision.Sharp, name string, shape law.Shape) (*law.Law, error) {
	if len(s.Rows) > shape.Results() {
		return law.NewStage(name, s.Rows, s.Delta, s.GainDelta)
	}
	x, y := shape.States, shape.States+shape.References
	block := func(rows [][]float64, from, to int) (out [][]float64) {
		for _, row := range rows {
			out = append(out, row[from:to])
		}
		return out
	}
	top, bottom := s.Rows[:x], s.Rows[x:]
	return law.New(law.Spec{
		Name: name, Shape: shape, Delta: s.Delta, GainDelta: s.GainDelta,
		A: block(top, 0, x), E: block(top, x, y), B: block(top, y, shape.Signals()),
		C: block(bottom, 0, x), F: block(bottom, x, y), D: block(bottom, y, shape.Signals()),
	})
}

// canWindUp reports whether a state that reaches u would grow for long while u is
// at a limit, and nothing holds it.
func (c Linear) canWindUp() bool {
	n := c.Spec.States
	if n == 0 || c.holdsIntegrals() || c.Spec.C == nil {
		return false
	}
	a := matrix.New(c.Spec.A, n, n)
	for i, unused := range control.Idle(slices.Concat(matrix.Rows(a), c.Spec.C), n) {
		if unused {
			clear(a.RawRowView(i))
		}
	}
	return matrix.SpectralRadius(a) > 0.99
}
