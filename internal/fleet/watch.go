package fleet

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// watch returns what records each step of the member. Nothing that it computes
// reaches the loop.
func (m *Member) watch(ctx context.Context, o Options) (onStep func(robot.Step), err error) {
	s := m.Scenario
	var t *twin
	if s.Plant.Simulated() {
		if t, err = newTwin(ctx, s, m.ID); err != nil {
			return nil, err
		}
	}
	var before robot.Verdict
	return func(step robot.Step) {
		if step.Verdict == robot.StepLocal && before != robot.StepLocal {
			o.Log.Warn("no cloud gave an input in time, so the robot computes its own", "robot", m.ID, "k", step.K)
		}
		before = step.Verdict
		if m.csv != nil {
			m.csv.Add(step)
		}
		sample := record.Sample{Step: step}
		if t != nil {
			sample.TwinY, sample.TwinU = t.follow(ctx, step, s.Law.Clear)
		}
		if o.Referee && step.Verified {
			_, sample.Wrong = sim.Referee(step, s.Law.Exact)
		}
		if step.Verdict == robot.StepMissed && !s.FollowTime && s.Reference.Moves() {
			sample.Waited = s.Reference.Len() == 0 || step.Index < s.Reference.Len()
		}
		if news := m.Trace.Add(sample); news {
			o.Log.Warn("a step gave a warning", "robot", m.ID, "k", step.K, "warning", step.Warning)
		}
	}, nil
}

// lookBack measures a simulated plant once more, if no row shows what its last
// input did.
func (m *Member) lookBack(ctx context.Context, p robot.Plant) {
	last, _ := m.Trace.Latest()
	if m.Scenario.Plant.Simulated() && (last.Verdict == robot.StepOK || last.Verdict == robot.StepLocal) {
		if y, err := p.Measure(context.WithoutCancel(ctx)); err == nil {
			m.Trace.Finish(m.Scenario.Reference.At(last.Index+1), y)
		}
	}
}

// sumUp returns the member's part of the summary.
func (m *Member) sumUp(result robot.Result, o Options) record.Robot {
	v := m.Trace.View()
	r := record.NewRobot(m.ID, result, v)
	r.Held, r.Unverified, r.Clouds = m.held, m.Scenario.Checks.Off, m.Clouds(v)
	for i := range r.Outputs {
		r.Outputs[i].Name, r.Outputs[i].Unit = m.Scenario.Names.Y[i].Label, m.Scenario.Names.Y[i].Unit
	}
	if o.Referee {
		r.WrongInputs = &v.Wrong
	}
	r.Attack = o.attackOn(m.ID)
	if r.Attack != nil && (len(v.Samples) == 0 || v.Samples[len(v.Samples)-1].K < r.Attack.From) {
		r.Attack = nil
	}
	return r
}

func (o Options) attackOn(id string) *record.Attack {
	if o.Attacker != nil {
		if p, planned := o.Attacker.PlanFor(id); planned {
			return &record.Attack{Name: p.Attack, From: p.From, Strength: p.Strength}
		}
	}
	return nil
}

// A detour holds what the attacker did to a member's latest reply in simulated time.
type detour struct {
	mu      sync.Mutex
	k       uint64
	delay   time.Duration
	dropped bool
}

func (d *detour) set(k uint64, delay time.Duration, dropped bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.k, d.delay, d.dropped = k, delay, dropped
}

func (d *detour) of(k uint64) (delay time.Duration, dropped bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if k != d.k {
		return 0, false
	}
	return d.delay, d.dropped
}

// enlist makes the attacker a part of the experiment: it shares its seed, and in
// simulated time it holds nothing back by the machine's clock.
func (f *Fleet) enlist(o Options) {
	e := f.Scenario.Experiment
	if o.Attacker == nil {
		return
	}
	if e.Seed != nil {
		o.Attacker.Seed(*e.Seed)
	}
	if e.OwnTime() {
		o.Attacker.Divert(func(id string, k uint64, delay time.Duration, dropped bool) {
			if i := slices.IndexFunc(f.Members, func(m *Member) bool { return m.ID == id }); i >= 0 {
				f.Members[i].detour.set(k, delay, dropped)
			}
		})
	}
}
