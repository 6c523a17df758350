// Package check reviews a scenario before anything moves. It never opens the
// plant.
package check

import (
	"context"
	"fmt"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/fleet/scenario"
	"github.com/veriloop/veriloop/internal/lab/bench"
	"github.com/veriloop/veriloop/shared/fixed"
	"github.com/veriloop/veriloop/shared/paillier"
)

// A Level says how much a finding matters.
type Level string

// The levels. A scenario with a Problem should not be run.
const (
	OK      Level = "ok"
	Warning Level = "warning"
	Problem Level = "problem"
)

// A Finding is one line of a review.
type Finding struct {
	Level Level  `json:"level"`
	Topic string `json:"topic"`
	Text  string `json:"text"`
}

// Review returns what there is to say about s on this machine.
func Review(ctx context.Context, s *scenario.Scenario) ([]Finding, error) {
	cost, err := bench.Measure(ctx, s, 300*time.Millisecond)
	if err != nil {
		return nil, err
	}
	shape := s.Law.Shape()
	delta, gainDelta := s.Law.Stages()[0].Deltas()
	findings := []Finding{
		{OK, "shape", fmt.Sprintf("xc %d, r %d, y %d, u %d; K is %d×%d; plant %s",
			shape.States, shape.References, shape.Measurements, shape.Inputs, shape.Results(), shape.Signals(), s.Plant.Type)},
		{OK, "encoding", fmt.Sprintf("signals in steps of %g up to ±%.3g; gains in steps of %g", delta, delta*(1<<fixed.Bits), gainDelta)},
		stability(s),
		{OK, "attacks", s.CheatOdds()},
		{OK, "messages", fmt.Sprintf("a request has %s and a reply %s, with %s and a %d-bit key",
			text.Bytes(cost.RequestBytes), text.Bytes(cost.ReplyBytes), text.Count(s.Checks.Decoys, "decoy"), s.KeyBits)},
		timing(cost, s.Period),
	}
	if s.Checks.NoFingerprint {
		findings[3].Level = Warning
	}
	for _, w := range s.Warnings {
		findings = append(findings, Finding{Warning, "scenario", w})
	}
	return findings, nil
}

func timing(cost bench.Stages, period time.Duration) Finding {
	share := cost.Step / (period.Seconds() * 1e3)
	f := Finding{OK, "timing", fmt.Sprintf("a step takes %.3g ms here (%s), %.3g%% of the %v period; %.3g ms of it come before actuation, and the network adds to that",
		cost.Step, paillier.Kernel(), 100*share, period, cost.Critical)}
	if share >= 1 {
		f.Level = Problem
	} else if share >= 0.5 {
		f.Level = Warning
	}
	return f
}
