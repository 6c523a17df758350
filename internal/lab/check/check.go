// Package check reviews a scenario before anything moves. It never opens a real
// plant: what it says of the closed loop comes from the plant's model.
package check

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/lab/bench"
	"github.com/veriloop/veriloop/internal/scenario"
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

// Review returns what there is to say about s on this machine.
func Review(ctx context.Context, s *scenario.Scenario) ([]Finding, error) {
	cost, err := bench.Measure(ctx, s, 300*time.Millisecond)
	if err != nil {
		return nil, err
	}
	var findings []Finding
	for _, how := range s.Files {
		findings = append(findings, Finding{OK, "file", how})
	}
	loop := linearise(s)
	findings = slices.Concat(findings, shape(s), []Finding{encoding(s), loop.stability()}, simulate(ctx, s, loop),
		[]Finding{attacks(s), messages(s, cost), bandwidth(s, cost), timing(s, cost), network(s, cost, loop)})
	for _, w := range s.Warnings {
		findings = append(findings, Finding{Warning, "scenario", w})
	}
	return findings, ctx.Err()
}

func attacks(s *scenario.Scenario) Finding {
	if s.Checks.NoFingerprint {
		return Finding{Warning, "attacks", s.CheatOdds()}
	}
	return Finding{OK, "attacks", s.CheatOdds()}
}

func shape(s *scenario.Scenario) []Finding {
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

func encoding(s *scenario.Scenario) Finding {
	p := s.Controller.Precision
	var deltas, gainDeltas, limits []float64
	for _, stage := range s.Law.Distinct() {
		delta, gainDelta := stage.Deltas()
		deltas, gainDeltas, limits = append(deltas, delta), append(gainDeltas, gainDelta), append(limits, control.SignalLimit(stage, p.Lattice))
	}
	steps := func(chosen []float64, given float64) string {
		if given == 0 {
			return fmt.Sprintf("automatic steps of %g", slices.Max(chosen))
		}
		return fmt.Sprintf("steps of %g", given)
	}
	reach := fmt.Sprintf("up to ±%.3g", slices.Min(limits))
	if p.Floats(s.Controller.Design) {
		reach = "of each column's size, so no signal is too large"
	}
	return findingf(Note, "encoding", "signals in %s %s; gains in %s", steps(deltas, p.Delta), reach, steps(gainDeltas, p.GainDelta))
}
