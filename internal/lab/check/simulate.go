package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/precision"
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

// A budget limits the simulation of one robot.
type budget struct {
	steps int
	time  time.Duration
}

// budgetFor gives a few robots all that one would get, and lets more share that.
func budgetFor(robots int) budget {
	const few, leastTime = 4, 100 * time.Millisecond // a busy machine can pause for less
	robots = max(robots, few)
	return budget{few * mostSteps / robots, max(few*mostTime/time.Duration(robots), leastTime)}
}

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

const nothingMoves = "nothing moves without plant.x0, a reference or a disturbance"

func notSimulated(why string) Finding {
	return skipped("simulation", why+", so precision, range and saturation are unknown")
}

// simulate returns the findings that take a simulation.
func simulate(ctx context.Context, s *scenario.Scenario, loop linearLoop, b budget) []Finding {
	m, failure := begin(ctx, s, loop, b)
	if m == nil {
		return append(referenceRange(s), failure)
	}
	quantised := m.run(ctx, s.Law, exact)
	return slices.Concat([]Finding{m.course(), m.precision(ctx, quantised)}, m.signalRange(ctx, quantised), m.limits(ctx, quantised))
}

// begin returns a simulator that has made the clear run, or else nil and why not.
func begin(ctx context.Context, s *scenario.Scenario, loop linearLoop, b budget) (*simulator, Finding) {
	model, modelled := s.Modelled()
	switch {
	case !modelled || s.InputDelay() > s.Deadline:
		return nil, notSimulated(loop.unknown)
	case loop.unknown == "" && grows(loop.given):
		return nil, notSimulated("the loop is unstable")
	}
	m, err := newSimulator(ctx, model, loop, b)
	switch {
	case err != nil:
		return nil, notSimulated(err.Error())
	case errors.Is(m.clear.err, robot.ErrBadSample):
		return nil, notSimulated(fmt.Sprintf("the simulator gave a bad sample at step %d", len(m.clear.steps)))
	case m.clear.err != nil:
		return nil, findingf(Problem, "simulation", "even with nothing quantised, the loop fails at step %d: %s", len(m.clear.steps), firstLine(m.clear.err))
	case m.steps < min(2, wantedSteps(s)):
		return nil, notSimulated("the model is too slow")
	case slices.Max(m.clear.motion()) == 0:
		return nil, notSimulated(nothingMoves)
	}
	return m, Finding{}
}

func deadPeriods(s *scenario.Scenario) int {
	return int((s.Plant.DeadTime() + s.Period - 1) / s.Period)
}

// wantedSteps returns the length of the run, or enough of one with no end.
func wantedSteps(s *scenario.Scenario) int { return cmp.Or(s.Length(), leastSteps+4*deadPeriods(s)) }

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}

func newSimulator(ctx context.Context, s *scenario.Scenario, loop linearLoop, b budget) (*simulator, error) {
	m := &simulator{Scenario: *s.Seeded(0), steps: wantedSteps(s)}
	if s.Length() == 0 && loop.unknown == "" && loop.given < 1 { // until the slowest mode has died away
		m.steps = max(m.steps, int(min(math.Log(1e-4)/math.Log(loop.given), mostSteps)))
	}
	work := len(s.Plant.X0) * len(s.Plant.X0)
	for _, stage := range s.Law.Stages() {
		work += stage.Shape().Signals() * stage.Shape().Results()
	}
	m.steps = min(m.steps, b.steps, max(mostWork/work, 2))

	// These steps put no limit on a signal. Only a dense law's stages depend on the scheme.
	c := s.Controller
	plain, err := c.Design.Build("clear", precision.Precision{SignalMax: 1e90, Lattice: c.Precision.Lattice && c.Design.Traits().Dense})
	if err != nil {
		return nil, err
	}
	hurried := *m
	hurried.limit = b.time
	m.clear = hurried.run(ctx, plain, precision.Rounded(plain, false, false))
	if errors.Is(m.clear.err, context.DeadlineExceeded) {
		m.steps, m.clear.err = len(m.clear.steps), nil
	}
	return m, nil
}

// exact is the product that an honest cloud gives.
func exact(_ int, stage *law.Law, column []float64) ([]float64, error) { return stage.Product(column) }

// A runner closes one loop, and keeps its steps.
type runner struct {
	loop   *sim.Loop
	limits map[*law.Law]float64
	traits control.Traits
	peak   peak // of the step under way
	steps  []step
}

// start opens the plant of the robot with that id. The caller must stop the runner.
func (m *simulator) start(ctx context.Context, id string, l *law.Staged) (*runner, error) {
	opened, err := m.Open(ctx, id, nil)
	if err != nil {
		return nil, err
	}
	c := m.Config(nil)
	c.Staged, c.Local = l, nil // with no miss, a fallback never acts
	r := &runner{loop: sim.NewLoop(c, opened.(robot.Simulated)), limits: map[*law.Law]float64{}, traits: m.Controller.Design.Traits()}
	for _, stage := range l.Distinct() {
		r.limits[stage] = precision.SignalLimit(stage, m.Controller.Precision.Lattice)
	}
	return r, nil
}

func (r *runner) stop() { _ = r.loop.Stop() } // nothing real has moved

// watch notes the signal of a column that is nearest to its limit.
func (r *runner) watch(stage *law.Law, column []float64) {
	limit := r.limits[stage]
	for j, x := range column[:r.traits.OwnSignals(stage)] {
		if size := math.Abs(x); size/limit > r.peak.share {
			r.peak = peak{size, size / limit, stage, j}
		}
	}
}

func (r *runner) act(ctx context.Context, in law.Signals, honest robot.Step, evaluate sim.Evaluation) error {
	out, err := r.loop.Act(ctx, in, honest, evaluate)
	if out.U != nil {
		r.steps = append(r.steps, step{r: in.R, y: in.Y, xc: in.XC, acting: in.Acting, u: out.U, got: in.Limit(out.U), warning: out.Warning, peak: r.peak})
	}
	r.peak = peak{}
	return err
}

// run closes the loop around l.
func (m *simulator) run(ctx context.Context, l *law.Staged, multiply precision.Product) trace {
	r, err := m.start(ctx, "check", l)
	if err != nil {
		return trace{err: err}
	}
	defer r.stop()
	if m.limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, m.limit)
		defer cancel()
	}
	evaluate := func(in law.Signals) (law.Output, error) {
		return l.Step(in, func(index int, stage *law.Law, column []float64) ([]float64, error) {
			r.watch(stage, column)
			return multiply(index, stage, column)
		})
	}
	for k := 0; k < m.steps && ctx.Err() == nil; k++ {
		honest := m.HonestStep(k)
		in, err := r.loop.Sense(ctx, honest)
		if err == nil {
			err = r.act(ctx, in, honest, evaluate)
		}
		if err != nil {
			return trace{r.steps, err}
		}
	}
	return trace{r.steps, ctx.Err()}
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
