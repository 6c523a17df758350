package fleet

import (
	"context"
	"log/slog"
	"maps"
	"slices"

	"github.com/veriloop/veriloop/internal/fleet/pacing"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// config is the one place where a member's robot.Config is made.
func (m *Member) config(ctx context.Context, connected connections, stored *storedState, schedule pacing.Schedule, o Options) robot.Config {
	c := m.Plan.Config(m.Keys[0])
	c.Fast, c.Patience, c.Release = o.Fast, o.Patience, o.Release
	if o.Deployed {
		c.Effective, c.Versions = m.fleet.Plan.Effective, m.versions.toLoop
	}
	c.Epoch, c.BeforeStart, c.Admit = schedule.Epoch, schedule.BeforeStart, schedule.Admit
	c.Simulation = sim.Simulation(m.Plan, len(m.fleet.Clouds)-1, m.withheld.of)
	m.reportLostShares(ctx, c.Simulation, max(o.Patience, c.Period))
	for i, t := range connected.transports[1:] {
		c.Spares = append(c.Spares, robot.Spare{Transport: t, Key: m.Keys[i+1]})
	}
	c.Banned = slices.Collect(maps.Keys(m.Bans()))
	c.OnBan = func(cloud int, k uint64, reason string) { m.ban(cloud, k, reason, o.Log) }
	c.OnStep = func(step robot.Step) {
		m.noteVersion(step, stored, o.Log)
		stored.keep(step)
		if o.Deployed || !m.Plan.Plant.Simulated {
			m.outages.step(o.Log, m.ID, step)
		}
		m.record(ctx, step, o.Log)
		m.compare(ctx, step, o)
	}
	if m.latch != nil {
		c.BeforeMove = m.latch.Move
		c.OnTamper = func(k uint64, reason string) { m.trip(k, reason, o.Log) }
	}
	if stored != nil && stored.resumed != nil {
		c.InitialState, c.Resumed = stored.resumed, true
	}
	if team := m.Plan.Team; team != nil {
		c.Team = team.Member(m.fleet.secrets, m.ID)
		c.Team.Lockstep = m.Plan.Experiment.Lockstep
		c.Team.OnShare = func(s robot.Step, values []float64) { m.watch.Share(ctx, s, values) }
	}
	return c
}

// record takes each period once the plant has been commanded.
func (m *Member) record(ctx context.Context, step robot.Step, log *slog.Logger) {
	m.reportSilence(step)
	m.logSkipped(step.Alarms, log)
	m.fleet.Counters.add(step)
	if before, _ := m.Trace.Latest(); step.Verdict == robot.StepLocal && before.Verdict != robot.StepLocal {
		log.Warn("no cloud gave an input in time, so the robot computes its own", "robot", m.ID, "k", step.K)
	}
	if m.csv != nil {
		m.csv.Add(step)
	}
	if warning := m.watch.Step(ctx, step); warning != "" {
		log.Warn("a step gave a warning", "robot", m.ID, "k", step.K, "warning", warning)
	}
}
