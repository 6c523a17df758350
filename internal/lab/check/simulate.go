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

	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/plan"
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
	plan.Robot
	steps int
	clear trace // of the law in floating point
}

const nothingMoves = "nothing moves without plant.x0, a reference or a disturbance"

func notSimulated(why string) Finding {
	return skipped("simulation", why+", so precision, range and saturation are unknown")
}

// simulate returns the findings that take a simulation.
func simulate(ctx context.Context, s *plan.Robot, loop linearLoop, b budget) []Finding {
	m, failure := begin(ctx, s, loop, b)
	if m == nil {
		return append(referenceRange(s), failure)
	}
	quantised := m.run(ctx, s.Law, sim.Exact)
	return slices.Concat([]Finding{m.course(), m.precision(ctx, quantised)}, m.signalRange(ctx, quantised), m.limits(ctx, quantised))
}

// begin returns a simulator that has made the clear run, or else nil and why not.
func begin(ctx context.Context, s *plan.Robot, loop linearLoop, b budget) (*simulator, Finding) {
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

func deadPeriods(s *plan.Robot) int {
	return int((s.Plant.DeadTime() + s.Period - 1) / s.Period)
}

// wantedSteps returns the length of the run, or enough of one with no end.
func wantedSteps(s *plan.Robot) int { return cmp.Or(s.Length(), leastSteps+4*deadPeriods(s)) }

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}

func newSimulator(ctx context.Context, s *plan.Robot, loop linearLoop, b budget) (*simulator, error) {
	m := &simulator{Robot: *repeatable(s.Named("check")), steps: wantedSteps(s)}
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
	m.clear = m.runFor(ctx, plain, sim.Unrounded, b.time)
	if errors.Is(m.clear.err, context.DeadlineExceeded) {
		m.steps, m.clear.err = len(m.clear.steps), nil
	}
	return m, nil
}

// run closes the loop around l.
func (m *simulator) run(ctx context.Context, l *law.Staged, rounding sim.Rounding) trace {
	return m.runFor(ctx, l, rounding, 0)
}

func (m *simulator) runFor(ctx context.Context, l *law.Staged, rounding sim.Rounding, limit time.Duration) trace {
	own := m.Robot
	own.Law = l
	return runGroup(ctx, []*plan.Robot{&own}, rounding, m.steps, limit)[0]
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
