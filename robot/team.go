package robot

import (
	"cmp"
	"errors"
	"slices"

	"github.com/veriloop/veriloop/robot/internal/remote"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
)

// Team makes a robot a member of a team. Its law then has one stage, that of
// [masks.Team.Stage], and Scheme, Key and the decoys are not used. Ticks fall on whole
// periods of Unix time, so the members' clocks must agree.
//
// [MQTT] sends the shares on the team's topic. Another Transport must do so itself.
type Team struct {
	Secrets *masks.Secrets
	ID      string
	Quorum  int // with fewer members present, a period is a miss; 0 is all
	// Split gives each cloud only a piece of each value, and makes a result of any two
	// clouds' replies. It needs Spares, in the same order for all members.
	Split bool

	// Lockstep counts rounds from 0, whatever the clock says. Nothing then shows that the
	// others' shares are fresh, so it is only for a Simulated plant, and a key of one run.
	Lockstep bool
	// OnShare sees the values of each period before they are sent, from any goroutine.
	// It must not block.
	OnShare func(s Step, values []float64)
}

func (c Config) validateTeam() error {
	t := c.Team
	switch {
	case t == nil:
		return nil
	case t.Secrets == nil || !slices.Equal(c.Staged.Stages(), []*law.Law{t.Secrets.Team().Stage()}):
		return errors.New("a member needs its team's secrets, and a law with the team's one stage")
	case c.Period != t.Secrets.Team().Period() || t.Quorum < 0 || t.Quorum > t.Secrets.Team().Size():
		return errors.New("a member needs its team's period, and a quorum of at most its size")
	case c.Local != nil && c.Local.Fallback == nil:
		return errors.New("no member can compute a team's law itself, so Local needs a Fallback")
	case t.Split && len(c.Spares) == 0:
		return errors.New("a split team needs two clouds or more, so give it Spares")
	case c.Fast && !t.Lockstep:
		return errors.New("a member keeps to the clock, so Fast needs Lockstep")
	}
	return nil
}

func (c Config) newTeamCloud(u *cloudLink) (*remote.Cloud, error) {
	team := c.Team.Secrets.Team()
	config := remote.TeamConfig{
		Secrets: c.Team.Secrets, ID: c.Team.ID, Quorum: cmp.Or(c.Team.Quorum, team.Size()),
		Skips: c.Tampering == Skip, Unverified: c.Checks.Off, Carrier: carrierOf(u.transport),
	}
	if c.Team.Split {
		config.Piece = u.number + 1
	}
	return remote.NewForTeam(config)
}
