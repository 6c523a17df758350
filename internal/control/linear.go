package control

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/shared/law"
)

// Linear is [xc⁺; u] = K·[xc; r; y], in one stage. The robot clips u.
type Linear struct {
	Spec   law.Spec // its name and steps are not used
	Limits Bounds
	// Integrators is how many of the first states are held still while they would
	// push an input further into its limit, or into the plant's own.
	Integrators int
	// OnMeasurement is for such a [FilteredPID]. Its derivative then starts from the
	// first y, with no kick. A last state, which stays on the robot, is 1 once it has.
	OnMeasurement bool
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
		guard = p.guard(c, stage)
	}
	outer := shape
	if c.OnMeasurement {
		outer.States++
	}
	return law.NewStaged(law.StagedSpec{Name: name, Shape: outer, Stages: []*law.Law{stage}, Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
		column := slices.Concat(in.XC[:shape.States], in.R, in.Y)
		if c.OnMeasurement && in.XC[shape.States] == 0 {
			floats.ScaleTo(column[len(in.Y):shape.States], -1, in.Y)
		}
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
		u := c.Limits.Clip(wanted)
		if c.Integrators > 0 {
			c.holdIntegrators(in.XC, next, wanted, in.Limit(u))
		}
		if c.OnMeasurement {
			next = append(next, 1)
		}
		return law.Output{Next: next, U: u}, nil
	}})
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

// CanWindUp reports whether a state that reaches u would grow for long while u is
// at a limit, and nothing holds it.
func (c Linear) CanWindUp() bool {
	n := c.Spec.States
	if n == 0 || c.Integrators > 0 || c.Spec.C == nil {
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

// holdIntegrators is anti-windup by conditional integration.
func (c Linear) holdIntegrators(xc, next, wanted, got []float64) {
	if slices.Equal(wanted, got) {
		return
	}
	for j := range c.Integrators {
		var push float64
		for i, row := range c.Spec.C {
			push += (wanted[i] - got[i]) * row[j]
		}
		if push*(next[j]-xc[j]) > 0 {
			next[j] = xc[j]
		}
	}
}

// FilteredPID is [law.PID] with a first-order filter of that time constant on
// its derivative, by backward differences. The derivative may be of −y, so that a
// step in r gives no kick.
func FilteredPID(kp, ki, kd [][]float64, period, filter float64, onMeasurement bool) law.Spec {
	n, share := len(kp), period/(filter+period)
	slowed := zeros(n, n)
	for i, row := range kd {
		for j, gain := range row {
			slowed[i][j] = gain * share
		}
	}
	s := law.PID(kp, ki, slowed, period)
	for i := range n {
		s.A[n+i][n+i], s.E[n+i][i], s.B[n+i][i] = 1-share, share, -share
		if onMeasurement {
			s.E[n+i][i] = 0
		}
	}
	if onMeasurement {
		s.F = kp
	}
	return s
}
