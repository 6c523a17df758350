package check

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A teamSimulator runs all members in step, each on its model, with none absent.
type teamSimulator struct {
	s       *scenario.Scenario
	members []*simulator // each has its part of the clear run
	steps   int
}

func newTeamSimulator(s *scenario.Scenario) (*teamSimulator, error) {
	const workOfAWeight = 10 // its product is of big integers
	t, each, weights := &teamSimulator{s: s}, s.Each(), 0
	lengths := []int{budgetFor(s.Team.Size()).steps}
	for i := range s.Team.Size() {
		own := each[i%len(each)]
		model, modelled := own.Modelled()
		if !modelled {
			return nil, fmt.Errorf("a plant of type %s has no model", own.Plant.Type)
		}
		if own.InputDelay() > own.Deadline {
			return nil, errors.New("every reply comes too late")
		}
		t.members, lengths = append(t.members, &simulator{Scenario: *model.Seeded(0)}), append(lengths, wantedSteps(own))
		if s.Team.Kind(i) == i {
			block, _ := s.Team.Block(i)
			for _, row := range block {
				weights += len(row)
			}
		}
	}
	t.steps = min(slices.Min(lengths), max(mostWork/workOfAWeight/max(weights, 1), 2))
	return t, nil
}

// run returns each member's trace. If limit is not 0, it ends at the first step after that time.
func (t *teamSimulator) run(ctx context.Context, quantised bool, limit time.Duration) ([]trace, error) {
	var runners []*runner
	for i, m := range t.members {
		r, err := m.start(ctx, t.s.Team.ID(i), m.Law)
		if err != nil {
			return nil, err
		}
		defer r.stop()
		runners = append(runners, r)
	}
	board, began := sim.NewBoard(t.s.Team.Team, quantised), time.Now()
	for k := 0; k < t.steps && (limit == 0 || time.Since(began) < limit); k++ {
		if err := t.round(ctx, board, runners, k); err != nil {
			return nil, fmt.Errorf("at step %d, %w", k, err)
		}
	}
	traces := make([]trace, len(runners))
	for i, r := range runners {
		traces[i].steps = r.steps
	}
	return traces, nil
}

func (t *teamSimulator) round(ctx context.Context, board *sim.Board, runners []*runner, k int) (err error) {
	everyone := slices.Repeat([]byte{0xff}, (len(runners)+7)/8)
	steps, signals := make([]robot.Step, len(runners)), make([]law.Signals, len(runners))
	for i, r := range runners {
		steps[i] = t.members[i].HonestStep(k)
		steps[i].Round, steps[i].Served, steps[i].Present = uint64(k), k > 0, everyone
		if signals[i], err = r.loop.Sense(ctx, steps[i]); err != nil {
			return fmt.Errorf("for %s: %w", t.s.Team.ID(i), err)
		}
		_, err = t.members[i].Law.Step(signals[i], func(_ int, stage *law.Law, values []float64) ([]float64, error) {
			r.watch(stage, values)
			board.Post(i, steps[i], values)
			if _, err := stage.EncodeColumn(values); err != nil {
				return nil, err
			}
			return nil, sim.ErrUnseen // until all have posted
		})
		if !errors.Is(err, sim.ErrUnseen) {
			return fmt.Errorf("for %s: %w", t.s.Team.ID(i), err)
		}
	}
	for i, r := range runners {
		if err := r.act(ctx, signals[i], steps[i], board.Evaluation(i, steps[i], t.members[i].Law)); err != nil {
			return fmt.Errorf("for %s: %w", t.s.Team.ID(i), err)
		}
	}
	return ctx.Err()
}

// simulateTeam returns the findings that take a simulation.
func simulateTeam(ctx context.Context, s *scenario.Scenario) []Finding {
	t, err := newTeamSimulator(s)
	if err != nil {
		return []Finding{notSimulated(err.Error())}
	}
	plain, err := t.run(ctx, false, mostTime)
	if errors.Is(err, robot.ErrBadSample) {
		return []Finding{notSimulated("the simulator gave a bad sample " + firstLine(err))}
	} else if err != nil {
		return []Finding{{Problem, "simulation", "even in floating point, the team fails " + firstLine(err)}}
	}
	t.steps = len(plain[0].steps)
	for i, m := range t.members {
		m.clear, m.steps = plain[i], t.steps
	}
	if t.largestMotion() == 0 {
		return []Finding{notSimulated(nothingMoves)}
	}
	quantised, err := t.run(ctx, true, 0)
	if err != nil {
		return []Finding{{Problem, "simulation", "the quantised team fails " + firstLine(err)}}
	}
	courses, limits := make([][]Finding, len(t.members)), make([][]Finding, len(t.members))
	for i, m := range t.members {
		courses[i], limits[i] = []Finding{m.course()}, m.limits(ctx, quantised[i])
	}
	return slices.Concat(merge(s.IDs, courses), []Finding{t.precision(ctx, quantised), t.signalRange(quantised)}, merge(s.IDs, limits))
}

func (t *teamSimulator) largestMotion() (largest float64) {
	for _, m := range t.members {
		largest = max(largest, slices.Max(m.clear.motion()))
	}
	return largest
}

// compare returns the member that is furthest from the clear run. An output is measured
// by the most that it moves in any member, since some may hardly move.
func (t *teamSimulator) compare(traces []trace) (member int, worst gap) {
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

func (t *teamSimulator) precision(ctx context.Context, quantised []trace) Finding {
	const topic = "precision"
	member, g := t.compare(quantised)
	detail := fmt.Sprintf("quantising moves y%d of %s by up to %.3g, which is %s of the team's motion", g.output+1, t.s.Team.ID(member), g.size, percent(g.share))
	switch {
	case g.share <= tolerable && slices.ContainsFunc(t.members, (*simulator).endsInDeadTime):
		return skipped(topic, inDeadTime)
	case g.share <= tolerable:
		return Finding{OK, topic, detail}
	}
	delta, gainDelta := t.s.Team.Stage().Deltas()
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
func (t *teamSimulator) worksWith(ctx context.Context, crypto string) bool {
	s, err := t.s.With("crypto=" + crypto)
	if err != nil {
		return false
	}
	other, err := newTeamSimulator(s)
	if err != nil {
		return false
	}
	other.steps = t.steps
	traces, err := other.run(ctx, true, 0)
	if err != nil {
		return false
	}
	_, g := t.compare(traces)
	return g.share <= tolerable
}

func (t *teamSimulator) signalRange(quantised []trace) Finding {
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
		return Finding{OK, "range", "every shared value stays at zero"}
	}
	f := findingf(OK, "range", "the largest shared value is v%d of %s at %.3g, and the limit is %.3g", highest.index+1, t.s.Team.ID(member), highest.size, highest.size/highest.share)
	if highest.share > 0.5 {
		f.Level = Warning
	}
	return f
}
