package fleet

import (
	"context"
	"time"

	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
)

// Rounds is a simulated team's cloud, which has no clock, and so must be told whom
// not to wait for.
type Rounds interface {
	Skip(id string, round uint64)
	Wait(ctx context.Context, round uint64)
	Leave(id string)
}

func (f *Fleet) joinTeam() (err error) {
	if f.Plan.Team == nil {
		return nil
	}
	if f.TeamKey == nil {
		f.TeamKey = scheme.NewTeamKey()
	}
	f.secrets, err = f.Plan.Team.Join(f.TeamKey)
	return err
}

// reportSilence tells simulated clouds that the member sends nothing more for a period.
func (m *Member) reportSilence(s robot.Step) {
	for _, cloud := range m.fleet.Clouds {
		switch {
		case cloud.Rounds == nil:
		case s.Verdict == robot.StepStopped:
			cloud.Rounds.Leave(m.ID)
		case !s.Verified:
			cloud.Rounds.Skip(m.ID, s.Round)
		}
	}
}

// reportLostShares makes a simulation tell the clouds of each share that it loses. The
// member then waits for the end of the round, as it would for its reply.
func (m *Member) reportLostShares(ctx context.Context, s *robot.Simulation, patience time.Duration) {
	if s == nil || s.ShareLost == nil {
		return
	}
	isLost := s.ShareLost
	s.ShareLost = func(cloud int, k uint64) bool {
		lost := isLost(cloud, k)
		if rounds := m.fleet.Clouds[cloud].Rounds; lost && rounds != nil {
			rounds.Skip(m.ID, k)
			ctx, cancel := context.WithTimeout(ctx, patience)
			defer cancel()
			rounds.Wait(ctx, k)
		}
		return lost
	}
}

func (c Cloud) leave(id string) {
	if c.Rounds != nil {
		c.Rounds.Leave(id)
	}
}
