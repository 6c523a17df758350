package control

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/shared/law"
)

// Linear is [xc⁺; u] = K·[xc; r; y], in one stage. The robot clips u.
type Linear struct {
	Spec   law.Spec // its name and steps are not used
	Limits Limits
	Angles []int // the channels of a law on r − y whose errors go the short way round
	PID    *PID  // nil unless Spec is from [law.PI] or [FilteredPID]
}

// Traits implements [Design].
func (c Linear) Traits() Traits {
	t := Traits{Signals: c.signals(), SendsReference: c.Angles == nil, Angles: c.Angles, AntiWindup: c.PID != nil}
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
func (c Linear) Linearise(p Precision) (quantised, given Feedback, err error) {
	return linearise(Linear{Spec: c.Spec, Limits: Unlimited(c.Spec.Inputs)}, p, false)
}

// Build implements [Design].
func (c Linear) Build(name string, p Precision) (*law.Staged, error) {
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
	for i, unused := range idle(k, shape.States) {
		if unused && p.Delta == 0 { // or the integral of a P controller would outgrow the range
			clear(k[i])
		}
		if p.Lattice && p.Delta == 0 && k[i][i] > 0.5 && k[i][i] < 1.5 {
			k[i][i], slow = k[i][i]-1, append(slow, i)
		}
	}
	product, err := p.sharpen(k)
	if err != nil {
		return nil, err
	}
	stage, err := product.linearStage(name, shape)
	if err != nil {
		return nil, err
	}
	guard := func([]float64) error { return nil }
	if p.Delta == 0 || stage.Shape() != shape {
		guard = p.guard(c.signals(), stage)
	}
	outer := shape
	if c.onMeasurement() {
		outer.States++
	}
	staged := law.StagedSpec{Name: name, Shape: outer, Stages: []*law.Law{stage}}
	if c.PID != nil {
		staged.Align = c.aligner(p.GainDelta, SignalLimit(stage, p.Lattice))
	}
	staged.Recipe = func(in law.Signals, multiply law.Multiply) (law.Output, error) {
		column := c.column(in)
		if err := guard(column); err != nil {
			return law.Output{}, err
		}
		z, err := product.times(multiply, column)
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
func (s sharp) linearStage(name string, shape law.Shape) (*law.Law, error) {
	if len(s.rows) > shape.Results() {
		return law.NewStage(name, s.rows, s.delta, s.gainDelta)
	}
	x, y := shape.States, shape.States+shape.References
	block := func(rows [][]float64, from, to int) (out [][]float64) {
		for _, row := range rows {
			out = append(out, row[from:to])
		}
		return out
	}
	top, bottom := s.rows[:x], s.rows[x:]
	return law.New(law.Spec{
		Name: name, Shape: shape, Delta: s.delta, GainDelta: s.gainDelta,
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
	a := matrix(c.Spec.A, n, n)
	for i, unused := range idle(slices.Concat(rowsOf(a), c.Spec.C), n) {
		if unused {
			clear(a.RawRowView(i))
		}
	}
	return spectralRadius(a) > 0.99
}
