package fleet

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// newTwin returns nil if the member can have none.
func (m *Member) newTwin(ctx context.Context) (*twin, error) {
	if team := m.fleet.team; !m.Scenario.Plant.Simulated() || (team != nil && team.twins == nil) {
		return nil, nil
	}
	return newTwin(ctx, m.Scenario, m.ID)
}

// watch makes c record each step of the member, and of its twin unless that is nil.
// Nothing that it computes reaches the loop.
func (m *Member) watch(ctx context.Context, c *robot.Config, t *twin, o Options) {
	s, team := m.Scenario, m.fleet.team
	if team != nil {
		m.enrol(ctx, c, t)
	}
	var before robot.Verdict
	angles := s.Controller.Design.Traits().Angles
	c.OnStep = func(step robot.Step) {
		m.excuse(step)
		if step.Verdict == robot.StepLocal && before != robot.StepLocal {
			o.Log.Warn("no cloud gave an input in time, so the robot computes its own", "robot", m.ID, "k", step.K)
		}
		before = step.Verdict
		if m.csv != nil {
			m.csv.Add(step)
		}
		m.contribute(step)
		sample := record.Sample{Step: step, Angles: angles}
		exact, plain := m.evaluations(step)
		if t != nil {
			sample.TwinY, sample.TwinU = t.follow(ctx, step, plain)
			sample.Warning = cmp.Or(t.warning(ctx), step.Warning)
		}
		if o.Referee && exact != nil && step.Verified {
			_, sample.Wrong = sim.Referee(step, exact)
		}
		if step.Verdict == robot.StepMissed && !s.FollowTime && s.Reference.Moves() {
			sample.Waited = s.Reference.Len() == 0 || step.Index < s.Reference.Len()
		}
		if news := m.Trace.Add(sample); news {
			o.Log.Warn("a step gave a warning", "robot", m.ID, "k", step.K, "warning", sample.Warning)
		}
	}
}

// lookBack measures a simulated plant once more, if no row shows what its last
// input did.
func (m *Member) lookBack(ctx context.Context, p robot.Plant) {
	last, _ := m.Trace.Latest()
	if m.Scenario.Plant.Simulated() && (last.Verdict == robot.StepOK || last.Verdict == robot.StepLocal) {
		if y, err := p.Measure(context.WithoutCancel(ctx)); err == nil {
			last.R, last.Y = m.Scenario.Reference.At(last.Index+1), y
			m.Trace.Finish(last.Goal(), y)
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
		members := map[string]*Member{}
		for _, m := range f.Members {
			members[m.ID] = m
		}
		o.Attacker.Divert(func(id string, k uint64, delay time.Duration, dropped bool) {
			if m := members[id]; m != nil {
				m.detour.set(k, delay, dropped)
			}
		})
	}
}
