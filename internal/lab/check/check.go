// Package check reviews a scenario before anything moves. It never opens a real
// plant: what it says of the closed loop comes from the plant's model.
package check

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/lab/bench"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/shared/law"
)

// A Level says how much a finding matters.
type Level string

// The levels. A scenario with a Problem should not be run.
const (
	OK      Level = "ok"      // checked, and in order
	Note    Level = "note"    // a fact, with no verdict
	Skipped Level = "skipped" // not checked
	Warning Level = "warning"
	Problem Level = "problem"
)

// A Finding is one line of a review.
type Finding struct {
	Level Level  `json:"level"`
	Topic string `json:"topic"`
	Text  string `json:"text"`
}

func findingf(level Level, topic, format string, args ...any) Finding {
	return Finding{level, topic, fmt.Sprintf(format, args...)}
}

func skipped(topic, why string) Finding { return Finding{Skipped, topic, "not checked: " + why} }

// measuringTime is spent on the cost of a step.
const measuringTime = 300 * time.Millisecond

// mostReviewTime ends the review of many robots.
var mostReviewTime = 20 * time.Second

// Review returns what there is to say about s on this machine.
func Review(ctx context.Context, s *plan.Plan) ([]Finding, error) {
	review := reviewRobots
	if s.Team != nil {
		review = reviewTeam
	}
	findings, err := review(ctx, s)
	if err != nil {
		return nil, err
	}
	findings = append(findings, reviewWorld(ctx, s)...)
	for _, w := range s.Warnings {
		f := Finding{Warning, "scenario", w}
		if strings.Contains(w, plan.AlwaysMissed) {
			f.Level = Problem
		}
		findings = append(findings, f)
	}
	return append(fileNotes(s.Files), findings...), ctx.Err()
}

func reviewRobots(ctx context.Context, s *plan.Plan) ([]Finding, error) {
	costs := map[string]bench.Stages{}
	return eachRobot(ctx, s, func(own *plan.Robot, b budget) ([]Finding, error) {
		cost, measured := costs[workload(own)]
		if !measured {
			var err error
			if cost, err = bench.Measure(ctx, own, measuringTime/time.Duration(1+len(costs))); err != nil {
				return nil, err
			}
			costs[workload(own)] = cost
		}
		loop := linearise(own)
		var alone []Finding
		if s.World == nil {
			alone = append([]Finding{loop.stability()}, simulate(ctx, own, loop, b)...)
		}
		return slices.Concat(shape(own), []Finding{encoding(own)}, alone, withoutCloud(ctx, own, b),
			[]Finding{attacks(own), messages(own, cost), bandwidth(own, cost), timing(own, cost), network(own, cost, loop)}), nil
	})
}

// workload is the same for robots whose steps cost the same.
func workload(s *plan.Robot) string {
	key := fmt.Sprint(s.Type, s.Scheme.Describe(), s.Checks.Decoys, s.Checks.NoFingerprint, s.Checks.Off)
	for _, stage := range s.Law.Stages() {
		key += fmt.Sprint(stage.Shape())
	}
	return key
}

// eachRobot reviews all robots that differ, which share one budget, and merges their findings.
func eachRobot(ctx context.Context, s *plan.Plan, review func(*plan.Robot, budget) ([]Finding, error)) ([]Finding, error) {
	robots, began := s.Distinct(), time.Now()
	each := make([][]Finding, len(robots))
	for i, own := range robots {
		if i > 0 && time.Since(began) > mostReviewTime {
			why := fmt.Sprintf("%s, for want of time; --id takes one robot", some(s.IDs[i:]))
			return append(merge(s.IDs, each), skipped("robots", why)), nil
		}
		findings, err := review(own, budgetFor(len(robots)))
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		each[i] = findings
	}
	return merge(s.IDs, each), nil
}

func attacks(s *plan.Robot) Finding {
	if s.Checks.NoFingerprint {
		return Finding{Warning, "attacks", s.CheatOdds()}
	}
	return Finding{OK, "attacks", s.CheatOdds()}
}

func shape(s *plan.Robot) []Finding {
	size := func(l *law.Law) string { return fmt.Sprintf("%d×%d", l.Shape().Results(), l.Shape().Signals()) }
	n, stages := s.Law.Shape(), s.Law.Stages()
	signals := fmt.Sprintf("xc %d, r %d, y %d, u %d", n.States, n.References, n.Measurements, n.Inputs)
	if len(stages) == 1 {
		return []Finding{findingf(OK, "shape", "%s; K is %s; plant %s", signals, size(stages[0]), s.Plant.Type)}
	}
	const listed = 12
	var parts []string
	for _, stage := range s.Law.Distinct() {
		part := stage.Name() + " " + size(stage)
		if times := len(slices.DeleteFunc(slices.Clone(stages), func(l *law.Law) bool { return l != stage })); times > 1 {
			part += fmt.Sprintf(" (%d times)", times)
		}
		parts = append(parts, part)
	}
	if len(parts) > listed {
		parts = append(parts[:listed], fmt.Sprint("and ", len(parts)-listed, " more"))
	}
	return []Finding{
		findingf(OK, "shape", "%s; plant %s", signals, s.Plant.Type),
		findingf(Note, "stages", "%s, each a verified round trip: %s", text.Count(len(stages), "stage"), strings.Join(parts, ", ")),
	}
}

func encoding(s *plan.Robot) Finding {
	p := s.Precision
	var deltas, gainDeltas, limits []float64
	for _, stage := range s.Law.Distinct() {
		delta, gainDelta := stage.Deltas()
		deltas, gainDeltas, limits = append(deltas, delta), append(gainDeltas, gainDelta), append(limits, precision.SignalLimit(stage, p.Lattice))
	}
	steps := func(chosen []float64, given float64) string {
		if given == 0 {
			return fmt.Sprintf("automatic steps of %g", slices.Max(chosen))
		}
		return fmt.Sprintf("steps of %g", given)
	}
	reach := fmt.Sprintf("up to ±%.3g", slices.Min(limits))
	if s.Design.Traits().Floats(p) {
		reach = "of each column's size, so no signal is too large"
	}
	return findingf(Note, "encoding", "signals in %s %s; gains in %s", steps(deltas, p.Delta), reach, steps(gainDeltas, p.GainDelta))
}
