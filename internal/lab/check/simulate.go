package check

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A simulation is as long as the run, within these limits.
const (
	mostSteps  = 50_000
	leastSteps = 1000        // for a run with no end
	mostWork   = 200_000_000 // multiplications
)

// mostTime shortens the simulation of a slow model, such as a stiff ODE.
var mostTime = 2 * time.Second

// A simulator runs laws on the scenario's model. Every run has the same noise and
// the same delay, and none has a miss.
type simulator struct {
	scenario.Scenario
	steps int
	limit time.Duration // of a run once its plant has started, or 0
	clear trace         // of the law in floating point
}

// A trace has an entry for each step.
type trace struct {
	steps []step
	err   error // what ended it early
}

type step struct {
	r, y, xc []float64
	acting   []float64
	u, got   []float64 // what the law gave, and what the plant made of it
	warning  string
	peak     peak
}

// A peak is the signal that came nearest to its limit.
type peak struct {
	size, share float64
	stage       *law.Law
	index       int
}

// simulate returns the findings that take a simulation.
func simulate(ctx context.Context, s *scenario.Scenario, loop linearLoop) []Finding {
	none := func(why string) []Finding {
		return append(referenceRange(s), skipped("simulation", why+", so precision, range and saturation are unknown"))
	}
	model, modelled := s.Modelled()
	switch {
	case !modelled || s.InputDelay() > s.Deadline:
		return none(loop.unknown)
	case loop.unknown == "" && grows(loop.given):
		return none("the loop is unstable")
	}
	m, err := newSimulator(ctx, model, loop)
	switch {
	case err != nil:
		return none(err.Error())
	case errors.Is(m.clear.err, robot.ErrBadSample):
		return none(fmt.Sprintf("the simulator gave a bad sample at step %d", len(m.clear.steps)))
	case m.clear.err != nil:
		return []Finding{findingf(Problem, "simulation", "even with nothing quantised, the loop fails at step %d: %s", len(m.clear.steps), firstLine(m.clear.err))}
	case slices.Max(m.clear.motion()) == 0:
		return none("nothing moves without plant.x0, a reference or a disturbance")
	}
	quantised := m.run(ctx, s.Law, exact)
	return slices.Concat([]Finding{m.course(), m.precision(ctx, quantised)}, m.signalRange(ctx, quantised), m.limits(ctx, quantised))
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}

func newSimulator(ctx context.Context, s *scenario.Scenario, loop linearLoop) (*simulator, error) {
	m := &simulator{Scenario: *s.Seeded(0), steps: s.Length()}
	if m.steps == 0 {
		m.steps = leastSteps
		if loop.unknown == "" && loop.given < 1 { // until the slowest mode has died away
			m.steps = max(m.steps, int(min(math.Log(1e-4)/math.Log(loop.given), mostSteps)))
		}
	}
	work := len(s.Plant.X0) * len(s.Plant.X0)
	for _, stage := range s.Law.Stages() {
		work += stage.Shape().Signals() * stage.Shape().Results()
	}
	m.steps = min(m.steps, mostSteps, max(mostWork/work, 2))

	// These steps put no limit on a signal. Only a dense law's stages depend on the scheme.
	c := s.Controller
	plain, err := c.Design.Build("clear", control.Precision{SignalMax: 1e90, Lattice: c.Precision.Lattice && c.Design.Traits().Dense})
	if err != nil {
		return nil, err
	}
	hurried := *m
	hurried.limit = mostTime
	m.clear = hurried.run(ctx, plain, control.Rounded(plain, false, false))
	if errors.Is(m.clear.err, context.DeadlineExceeded) {
		m.steps, m.clear.err = len(m.clear.steps), nil
	}
	return m, nil
}

// exact is the product that an honest cloud gives.
func exact(_ int, stage *law.Law, column []float64) ([]float64, error) { return stage.Product(column) }

// run closes the loop around l.
func (m *simulator) run(ctx context.Context, l *law.Staged, multiply control.Product) (t trace) {
	opened, err := m.Open(ctx, "check", nil)
	if err != nil {
		return trace{err: err}
	}
	if m.limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, m.limit)
		defer cancel()
	}
	c := m.Config(nil)
	c.Staged = l
	loop, limits := sim.NewLoop(c, opened.(robot.Simulated)), map[*law.Law]float64{}
	defer loop.Stop() //nolint:errcheck // nothing real has moved
	for _, stage := range l.Distinct() {
		limits[stage] = control.SignalLimit(stage, m.Controller.Precision.Lattice)
	}
	traits := m.Controller.Design.Traits()
	var now step
	watched := func(index int, stage *law.Law, column []float64) ([]float64, error) {
		limit := limits[stage]
		for j, x := range column[:traits.OwnSignals(stage)] {
			if size := math.Abs(x); size/limit > now.peak.share {
				now.peak = peak{size, size / limit, stage, j}
			}
		}
		return multiply(index, stage, column)
	}
	for k := 0; k < m.steps && ctx.Err() == nil; k++ {
		now = step{}
		honest := m.HonestStep(k)
		in, err := loop.Sense(ctx, honest)
		if err != nil {
			return trace{t.steps, err}
		}
		out, err := loop.Act(ctx, in, honest, func(in law.Signals) (law.Output, error) { return l.Step(in, watched) })
		if out.U != nil {
			now.r, now.y, now.xc, now.acting = in.R, in.Y, in.XC, in.Acting
			now.u, now.got, now.warning = out.U, in.Limit(out.U), out.Warning
			t.steps = append(t.steps, now)
		}
		if err != nil {
			return trace{t.steps, err}
		}
	}
	return trace{t.steps, ctx.Err()}
}

// motion returns how far each output moves, or stays from its reference.
func (t trace) motion() []float64 {
	spans := make([]float64, len(t.steps[0].y))
	for i := range spans {
		low, high := math.Inf(1), math.Inf(-1)
		for _, s := range t.steps {
			if low, high = min(low, s.y[i]), max(high, s.y[i]); len(s.r) == len(s.y) {
				low, high = min(low, s.r[i]), max(high, s.r[i])
			}
		}
		spans[i] = high - low
	}
	return spans
}

// course says what was simulated, and whether an output ran away.
func (m *simulator) course() Finding {
	const topic, parts = "simulation", 8
	length := fmt.Sprintf("%d steps (%v) on the plant's model", m.steps, time.Duration(m.steps)*m.Period)
	if m.steps < m.Length() {
		length = fmt.Sprintf("the first %s, of %d", length, m.Length())
	}
	var target float64
	for _, s := range m.clear.steps {
		for _, r := range s.r {
			target = max(target, math.Abs(r))
		}
	}
	for i := range m.Law.Shape().Measurements {
		var sizes [parts]float64
		for k, s := range m.clear.steps {
			sizes[k*parts/m.steps] = max(sizes[k*parts/m.steps], math.Abs(s.y[i]))
		}
		// That is faster than any power of t below the third.
		away := sizes[parts-1] > 10*target
		for part := parts / 2; part < parts; part++ {
			away = away && sizes[part-1] > 0 && sizes[part] > 1.45*sizes[part-1]
		}
		if away {
			return findingf(Warning, topic, "y%d runs away, to %.3g in %s", i+1, sizes[parts-1], length)
		}
	}
	return findingf(Note, topic, "%s, with no miss", length)
}
