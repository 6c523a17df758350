package check

import (
	"context"
	"time"

	"github.com/veriloop/veriloop/internal/lab/bench"
	"github.com/veriloop/veriloop/internal/plan"
)

// withoutCloud reviews what a robot with on_miss: local does by itself.
func withoutCloud(ctx context.Context, s *plan.Robot, b budget) []Finding {
	if !s.Local {
		return nil
	}
	findings := []Finding{localRoom(s, bench.Local(s))}
	if s.Fallback == nil && (s.AtDeadline || !feelsDeadline(s)) {
		return findings // its loop is the one that has been reviewed
	}
	if s.Plant.Part != nil {
		return findings // it is reviewed with its world
	}
	return append(findings, asLocal(localLoop(ctx, s, b))...)
}

func asLocal(findings []Finding) (local []Finding) {
	for _, f := range findings {
		local = append(local, Finding{f.Level, "local", f.Topic + ": " + f.Text})
	}
	return local
}

// localRoom judges the deadline, until which the robot waits before it acts by itself.
func localRoom(s *plan.Robot, takes time.Duration) Finding {
	f := findingf(OK, "local", "the local law takes %.3g ms here, and its input acts at the deadline of %v", ms(takes), s.Deadline)
	switch {
	case 2*takes >= s.Deadline:
		f.Level, f.Text = Warning, f.Text+", which leaves little or no room to compute it"
	case s.Deadline+takes >= s.Period:
		f.Level, f.Text = Warning, f.Text+", which leaves no room before the next period: give an earlier deadline"
	}
	return f
}

// feelsDeadline is false for a simulation in which every input acts at its tick.
func feelsDeadline(s *plan.Robot) bool { return !s.Plant.Simulated || s.Experiment.Timed }

// localLoop reviews the loop of a robot whose clouds are all silent.
func localLoop(ctx context.Context, s *plan.Robot, b budget) []Finding {
	alone := withoutClouds(s)
	loop := linearise(alone)
	if s.Fallback != nil { // which is computed in floating point
		loop.unquantised, loop.radius = true, loop.given
	}
	findings := []Finding{loop.stability()}
	m, failure := begin(ctx, alone, loop, b)
	if m == nil {
		return append(findings, failure)
	}
	return append(append(findings, m.course()), m.limits(ctx, m.clear)...)
}

// withoutClouds returns the robot as it runs when all its clouds are silent.
func withoutClouds(r *plan.Robot) *plan.Robot {
	alone := *r
	alone.Team, alone.Local, alone.Fallback = nil, false, nil
	alone.AtDeadline, alone.Experiment.Network.Delay = feelsDeadline(r), 0
	if r.Fallback != nil {
		alone.Controller = *r.Fallback
	}
	return &alone
}
