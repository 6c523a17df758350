package fleet

import (
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
)

// Rounds is a simulated team's cloud, which has no clock, and so must be told whom
// not to wait for.
type Rounds interface {
	Skip(id string, round uint64)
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
