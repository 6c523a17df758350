package trials

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/lab"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

// shortened returns a team's scenario as a trial needs it: short, with one cloud unless
// it is split, and with no miss but those that the attack causes.
func (p Plan) shortened() (*plan.Plan, error) {
	clouds := 1
	if p.Scenario.Team.Split {
		clouds = p.Scenario.Clouds
	}
	return scenario.With(p.Scenario, fmt.Sprint("duration=", time.Duration(1+p.Horizon)*p.Scenario.Period),
		fmt.Sprint("clouds=", clouds), "on_tamper=stop", "link_timeout=0", "network=", "after_stop=", "verify=")
}

// onceAsTeam runs the whole team, and attacks one member: that which the plan names, or each in turn.
// A wrong result
// counts whichever member has accepted it.
func (p Plan) onceAsTeam(ctx context.Context, c Cell, trial int) (r run, err error) {
	team := p.Scenario.Team
	victim, named := team.Index(p.Robot)
	if !named {
		victim = trial % team.Size()
	}
	simulation := lab.Run{Scenario: p.Scenario, Seed: rand.Uint64()}
	if c.Attack != Honest {
		simulation.Attack = attacker.Plan{Attack: c.Attack, Robot: team.ID(victim), From: 1, Strength: p.Strength}
	}
	summary, _, err := simulation.Simulate(ctx)
	if err != nil {
		return r, err
	}
	all, own := summary.Overall(), summary.Robots[victim]
	if all.Outcome == robot.Failed || all.Outcome == robot.Refused {
		return r, errors.New(all.Reason)
	}
	r.accepted, r.passed, r.wrongInputs = min(max(own.Steps-own.Local-1, 0), p.Horizon), all.Wrong(), all.Wrong()
	r.caught = all.Outcome == robot.Tampered
	r.withheld = !r.caught && r.accepted < p.Horizon
	return r, nil
}
