package check

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/mpc"
	"github.com/veriloop/veriloop/internal/sim"
)

// limits says what the bounds of inputs and states did in a simulation.
func (m *simulator) limits(ctx context.Context, quantised trace) (findings []Finding) {
	if len(quantised.steps) == 0 {
		return nil
	}
	findings = slices.Concat(m.saturation(quantised), m.windup(quantised))
	if c, ok := m.planner(); ok && quantised.err == nil {
		findings = slices.Concat(findings, m.stateBounds(quantised), []Finding{m.rounds(ctx, c, quantised)})
	}
	return findings
}

// planner returns the design, if it plans for its bounds.
func (m *simulator) planner() (control.Iterative, bool) {
	c, ok := m.Design.(control.Iterative)
	return c, ok && c.Iterations() > 0
}

// box returns the bounds that the input of a step had, with those of its change.
func (m *simulator) box(s step) control.Bounds {
	return control.Limits{Value: m.Inputs, Change: m.Changes}.From(s.acting)
}

// pressed returns 1 if input i is at an upper limit, −1 at a lower one, and else 0.
func pressed(s step, box control.Bounds, i int) float64 {
	switch {
	case s.u[i] >= box.High[i] || s.got[i] < s.u[i]:
		return 1
	case s.u[i] <= box.Low[i] || s.got[i] > s.u[i]:
		return -1
	}
	return 0
}

func (m *simulator) saturation(t trace) (findings []Finding) {
	const topic = "saturation"
	if m.Law.Shape().Inputs == 0 {
		return nil
	}
	if !m.Inputs.Any() && !m.Changes.Any() && !m.Plant.Wheeled() {
		return []Finding{skipped(topic, "the scenario gives no u_min, u_max or du_max")}
	}
	wheels, clipped := 0, make([]int, m.Law.Shape().Inputs)
	for _, s := range t.steps {
		if !slices.Equal(s.u, s.got) {
			wheels++
		}
		box := m.box(s)
		for i, u := range s.u {
			if u >= box.High[i] || u <= box.Low[i] {
				clipped[i]++
			}
		}
	}
	if wheels > 0 {
		findings = append(findings, findingf(Warning, topic, "the wheels are at their limit in %d of %d steps", wheels, len(t.steps)))
	}
	if most := slices.Max(clipped); most > 0 {
		f := findingf(Warning, topic, "u%d is at a limit in %d of %d steps", slices.Index(clipped, most)+1, most, len(t.steps))
		if _, planned := m.planner(); planned {
			f.Level, f.Text = OK, f.Text+", which MPC plans for"
		}
		findings = append(findings, f)
	}
	if findings == nil {
		return []Finding{{OK, topic, "no input reaches a limit"}}
	}
	return findings
}

// windup looks for states that push an input further while it is at a limit.
func (m *simulator) windup(t trace) []Finding {
	const noticeable = 0.05 // of the largest input
	traits := m.Design.Traits()
	for i, gains := range traits.Windup {
		var gathered, most, size float64
		for k, s := range t.steps[:len(t.steps)-1] {
			if side := pressed(s, m.box(s), i); side == 0 {
				gathered = 0
			} else {
				gathered += side * (floats.Dot(gains, t.steps[k+1].xc[:len(gains)]) - floats.Dot(gains, s.xc[:len(gains)]))
			}
			most, size = max(most, gathered), max(size, math.Abs(s.got[i]))
		}
		if most > noticeable*size {
			remedy := "only pi and pid have anti-windup"
			if traits.AntiWindup {
				remedy = "anti_windup: true prevents that"
			}
			return []Finding{findingf(Warning, "windup", "while u%d is at a limit, the controller's state adds %.3g more to it, which must be worked off later; %s", i+1, most, remedy)}
		}
	}
	return nil
}

// overrun returns the output that leaves its bounds furthest after the start.
func (m *simulator) overrun(t trace) (worst gap) {
	box, motion := m.Outputs, t.motion()
	for _, s := range t.steps[1:] {
		for i, y := range s.y {
			if size := max(y-box.High[i], box.Low[i]-y); size > 0 && size/motion[i] > worst.share {
				worst = gap{i, size, size / motion[i]}
			}
		}
	}
	return worst
}

func (m *simulator) stateBounds(t trace) []Finding {
	const topic = "bounds"
	if !m.Outputs.Any() {
		return nil
	}
	g, f := m.overrun(t), Finding{OK, topic, "y stays within its bounds"}
	if g.size > 0 {
		f.Text = fmt.Sprintf("y%d leaves its bounds by up to %.3g", g.output+1, g.size)
	}
	if g.share > negligible {
		f.Level = Warning
	}
	if k := slices.IndexFunc(t.steps, func(s step) bool { return s.warning != "" }); k >= 0 {
		f.Level, f.Text = Warning, fmt.Sprintf("%s; at step %d, %s", f.Text, k, t.steps[k].warning)
	}
	return []Finding{f}
}

// rounds compares MPC with itself at many more rounds.
func (m *simulator) rounds(ctx context.Context, c control.Iterative, quantised trace) Finding {
	const topic = "rounds"
	each := c.Cost()
	cost := func(t trace) (sum float64) {
		for _, s := range t.steps {
			sum += each(s.r, s.y, s.u, s.acting)
		}
		return sum
	}
	with := func(rounds int) trace {
		l, err := c.WithRounds(rounds).Build("more", m.Precision)
		if err != nil {
			return trace{err: err}
		}
		return m.run(ctx, l, sim.Unrounded)
	}
	many := min(max(8*c.Iterations(), 80), mpc.MaxRounds)
	best := with(many)
	if best.err != nil || many == c.Iterations() {
		return skipped(topic, "there is no room for more rounds to compare with")
	}
	excess := func(t trace) float64 {
		return math.Abs(cost(t)-cost(best)) / max(cost(best), math.SmallestNonzeroFloat64)
	}
	enough := func(t trace) bool {
		return t.err == nil && excess(t) <= tolerable && m.overrun(t).share <= 1.1*m.overrun(best).share+negligible
	}
	detail := fmt.Sprintf("the cost is %s from that with %d rounds in place of %d", percent(excess(quantised)), many, c.Iterations())
	if enough(quantised) {
		return Finding{OK, topic, detail}
	}
	if excess(quantised) <= tolerable {
		detail += ", which keep the bounds better"
	}
	for rounds := 2 * c.Iterations(); rounds < many; rounds *= 2 {
		if enough(with(rounds)) {
			return findingf(Warning, topic, "%s; rounds: %d works", detail, rounds)
		}
	}
	return findingf(Warning, topic, "%s; it takes rounds: %d or more", detail, many)
}
