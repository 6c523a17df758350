package fleet

import (
	"context"

	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// Rounds is a simulated team's cloud, which has no clock, and so must be told whom
// not to wait for.
type Rounds interface {
	Skip(id string, round uint64)
	Leave(id string)
}

// A team is what the members of one process share.
type team struct {
	secrets *scheme.TeamSecrets
	// The boards of the referee and of the twins. They are nil unless all members are here.
	shares, twins *sim.Board
}

func (f *Fleet) joinTeam() (err error) {
	t := f.Scenario.Team
	if t == nil {
		return nil
	}
	if f.TeamKey == nil {
		f.TeamKey = scheme.NewTeamKey()
	}
	f.team = new(team)
	if len(f.Members) == t.Size() {
		f.team.shares = sim.NewBoard(t.Team, true)
	}
	if f.team.shares != nil && f.Scenario.Plant.Simulated() {
		f.team.twins = sim.NewBoard(t.Team, false)
	}
	f.team.secrets, err = t.Join(f.TeamKey)
	return err
}

// enrol makes c that of a team's member, which posts its own shares and its twin's.
func (m *Member) enrol(ctx context.Context, c *robot.Config, twin *twin) {
	t := m.fleet.team
	c.Team = m.Scenario.Team.Member(t.secrets, m.ID)
	c.Team.Lockstep = m.Scenario.Experiment.Lockstep
	if t.shares == nil {
		return
	}
	index, _ := m.Scenario.Team.Index(m.ID)
	c.Team.OnShare = func(s robot.Step, values []float64) {
		t.shares.Post(index, s, values)
		if twin == nil {
			return
		}
		if in := twin.sense(ctx, s); in != nil {
			t.twins.Share(index, s, m.Scenario.Law, *in)
		}
	}
}

// evaluations returns the member's law as the referee and the twin compute it for a
// step. Either is nil if it takes members of other processes.
func (m *Member) evaluations(s robot.Step) (exact, plain sim.Evaluation) {
	t, l := m.fleet.team, m.Scenario.Law
	if t == nil {
		return l.Exact, l.Clear
	}
	index, _ := m.Scenario.Team.Index(m.ID)
	if t.shares != nil {
		exact = t.shares.Evaluation(index, s, l)
	}
	if t.twins != nil {
		plain = t.twins.Evaluation(index, s, l)
	}
	return exact, plain
}

// excuse tells simulated clouds of a period in which the member has sent nothing.
func (m *Member) excuse(s robot.Step) {
	for _, cloud := range m.fleet.Clouds {
		switch {
		case cloud.Rounds == nil:
		case s.Verdict == robot.StepStopped:
			cloud.Rounds.Leave(m.ID)
		case s.BadSample:
			cloud.Rounds.Skip(m.ID, s.Round)
		}
	}
}

func (c Cloud) leave(id string) {
	if c.Rounds != nil {
		c.Rounds.Leave(id)
	}
}
