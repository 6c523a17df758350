package lab

import (
	"context"
	"errors"
	"log/slog"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scheme"
)

// A Run is one simulation, with real encryption and the real loop.
type Run struct {
	Scenario *plan.Plan
	Seed     uint64
	Attack   attacker.Plan // none if it names none
	Stage    int           // to attack, counted from 1; 0 is the last
	Keys     []*scheme.Key // for each cloud; nil for fresh ones
	Effect   bool          // measure that of the attack, which takes a second run
}

// Simulate gives what "veriloop run --fast --seed" gives, without a broker or files:
// the summary, and the fleet that has run. The error says why the run could not begin.
func (r Run) Simulate(ctx context.Context) (record.Summary, *fleet.Fleet, error) {
	s := r.Scenario.Seeded(r.Seed).InOneProcess(true)
	if !s.Simulated() || !s.Ends() {
		return record.Summary{}, nil, errors.New("a simulation needs a simulated plant, and steps or a duration")
	}
	if err := s.CheckClouds(); err != nil {
		return record.Summary{}, nil, err
	}
	a := attacker.Against(fleet.Target(s, r.Stage), nil)
	if r.Attack.Attack != "" {
		if err := a.Launch(r.Attack); err != nil {
			return record.Summary{}, nil, err
		}
	}
	f := fleet.New(s)
	for _, m := range f.Members {
		if m.Plan.Scheme.KeyBits == s.Representative().Scheme.KeyBits { // no key changes a result
			m.Keys = r.Keys
		}
	}
	for _, cheat := range append([]*attacker.Attacker{a}, make([]*attacker.Attacker, s.Clouds-1)...) {
		cloud, err := directCloud(s, cheat)
		if err != nil {
			return record.Summary{}, nil, err
		}
		f.Clouds = append(f.Clouds, cloud)
	}
	o := fleet.Options{Fast: true, Patience: noHurry, Attacker: a, Referee: true, Log: slog.New(slog.DiscardHandler)}
	if r.Effect {
		o.HonestCloud = HonestCloud
	}
	summary, _ := f.Run(ctx, o) // its error is about files
	return summary, f, nil
}
