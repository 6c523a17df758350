package check

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// A groupSimulator runs a team, or the robots of a world, in step, each on its model, with none absent.
type groupSimulator struct {
	s       *plan.Plan
	members []*simulator // each has its part of the clear run
	steps   int
}

func newGroupSimulator(s *plan.Plan) (*groupSimulator, error) {
	const workOfAWeight = 10 // its product is of big integers
	t := &groupSimulator{s: s}
	lengths := []int{budgetFor(len(s.Robots)).steps}
	for _, own := range s.Robots {
		model, modelled := own.Modelled()
		if !modelled {
			return nil, fmt.Errorf("a plant of type %s has no model", own.Plant.Type)
		}
		if own.InputDelay() > own.Deadline {
			return nil, errors.New("every reply comes too late")
		}
		t.members, lengths = append(t.members, &simulator{Robot: *repeatable(model)}), append(lengths, wantedSteps(own))
	}
	t.steps = min(slices.Min(lengths), max(mostWork/workOfAWeight/max(weightsOf(s), 1), 2))
	return t, nil
}

// weightsOf counts the products that a period takes the cloud.
func weightsOf(p *plan.Plan) (weights int) {
	for i, r := range p.Robots {
		switch {
		case p.Team == nil:
			for _, stage := range r.Law.Stages() {
				weights += stage.Shape().Signals() * stage.Shape().Results()
			}
		case p.Team.Kind(i) == i:
			block, _ := p.Team.Block(i)
			for _, row := range block {
				weights += len(row)
			}
		}
	}
	return weights
}

// groupNoun is what findings call the robots together.
func groupNoun(p *plan.Plan) string {
	if p.Team == nil {
		return "world"
	}
	return "team"
}

// run returns each member's trace. If limit is not 0, it may end early after that time.
func (t *groupSimulator) run(ctx context.Context, rounding sim.Rounding, limit time.Duration) ([]trace, error) {
	var group []*plan.Robot
	for _, m := range t.members {
		group = append(group, &m.Robot)
	}
	traces := runGroup(ctx, group, rounding, t.steps, limit)
	done, err := len(traces[len(traces)-1].steps), traces[0].err
	if err != nil && (done == 0 || !errors.Is(err, context.DeadlineExceeded)) {
		return nil, fmt.Errorf("at step %d, %w", done, err)
	}
	for i := range traces {
		traces[i] = trace{steps: traces[i].steps[:done]}
	}
	return traces, nil
}

// simulateGroup returns the findings that take a simulation.
func simulateGroup(ctx context.Context, s *plan.Plan) []Finding {
	t, err := newGroupSimulator(s)
	if err != nil {
		return []Finding{notSimulated(err.Error())}
	}
	plain, err := t.run(ctx, sim.Unrounded, mostTime)
	if errors.Is(err, robot.ErrBadSample) {
		return []Finding{notSimulated("the simulator gave a bad sample " + firstLine(err))}
	} else if err != nil {
		return []Finding{{Problem, "simulation", "even in floating point, the " + groupNoun(s) + " fails " + firstLine(err)}}
	}
	t.steps = len(plain[0].steps)
	for i, m := range t.members {
		m.clear, m.steps = plain[i], t.steps
	}
	if t.largestMotion() == 0 {
		return []Finding{notSimulated(nothingMoves)}
	}
	quantised, err := t.run(ctx, sim.Exact, 0)
	if err != nil {
		return []Finding{{Problem, "simulation", "the quantised " + groupNoun(s) + " fails " + firstLine(err)}}
	}
	courses, limits := make([][]Finding, len(t.members)), make([][]Finding, len(t.members))
	for i, m := range t.members {
		courses[i], limits[i] = []Finding{m.course()}, m.limits(ctx, quantised[i])
	}
	return slices.Concat(merge(s.IDs, courses), []Finding{t.precision(ctx, quantised), t.signalRange(quantised)}, merge(s.IDs, limits))
}

func (t *groupSimulator) largestMotion() (largest float64) {
	for _, m := range t.members {
		largest = max(largest, slices.Max(m.clear.motion()))
	}
	return largest
}

// compare returns the member that is furthest from the clear run. An output is measured
// by the most that it moves in any member, since some may hardly move.
func (t *groupSimulator) compare(traces []trace) (member int, worst gap) {
	var yardsticks []float64
	for _, m := range t.members {
		for i, own := range m.clear.yardsticks() {
			if i == len(yardsticks) {
				yardsticks = append(yardsticks, 0)
			}
			yardsticks[i] = max(yardsticks[i], own)
		}
	}
	for i, m := range t.members {
		if g := traces[i].gapFrom(m.clear, yardsticks); g.share > worst.share {
			member, worst = i, g
		}
	}
	return member, worst
}

func (t *groupSimulator) precision(ctx context.Context, quantised []trace) Finding {
	const topic = "precision"
	member, g := t.compare(quantised)
	detail := fmt.Sprintf("quantising moves y%d of %s by up to %.3g, which is %s of the %s's motion", g.output+1, t.members[member].ID, g.size, percent(g.share), groupNoun(t.s))
	switch {
	case g.share <= tolerable && slices.ContainsFunc(t.members, (*simulator).endsInDeadTime):
		return skipped(topic, inDeadTime)
	case g.share <= tolerable:
		return Finding{OK, topic, detail}
	}
	delta, gainDelta := t.members[member].Law.Stages()[0].Deltas()
	for _, finer := range [][2]float64{{1e-3, 1}, {1, 1e-3}, {1e-3, 1e-3}, {1e-6, 1e-6}} {
		keys := fmt.Sprintf("{delta: %.3g, gain_delta: %.3g}", delta*finer[0], gainDelta*finer[1])
		if !t.worksWith(ctx, keys) {
			continue
		}
		f := findingf(Warning, topic, "%s; crypto: %s works", detail, keys)
		if g.share > intolerable {
			f.Level = Problem
		}
		return f
	}
	return findingf(Warning, topic, "%s; no finer step helps, so the loop itself may magnify any small change", detail)
}

// worksWith reports whether the team keeps to the clear run with these keys under crypto.
func (t *groupSimulator) worksWith(ctx context.Context, crypto string) bool {
	s, err := scenario.With(t.s, "crypto="+crypto)
	if err != nil {
		return false
	}
	other, err := newGroupSimulator(s)
	if err != nil {
		return false
	}
	other.steps = t.steps
	traces, err := other.run(ctx, sim.Exact, 0)
	if err != nil {
		return false
	}
	_, g := t.compare(traces)
	return g.share <= tolerable
}

func (t *groupSimulator) signalRange(quantised []trace) Finding {
	var highest peak
	var member int
	for i, own := range quantised {
		for _, s := range own.steps {
			if s.peak.share > highest.share {
				member, highest = i, s.peak
			}
		}
	}
	if highest.share == 0 {
		return Finding{OK, "range", "every value that is sent stays at zero"}
	}
	what := "signal is " + t.members[member].name(highest)
	if team := t.s.Team; team != nil {
		what = "shared value is " + team.ValueName(highest.index)
	}
	f := findingf(OK, "range", "the largest %s of %s at %.3g, and the limit is %.3g", what, t.members[member].ID, highest.size, highest.size/highest.share)
	if highest.share > 0.5 {
		f.Level = Warning
	}
	return f
}
