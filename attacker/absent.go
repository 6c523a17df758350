package attacker

import (
	"errors"
	"math"

	"github.com/veriloop/veriloop/shared/masks"
)

func init() {
	Register(Attack{"omit", "leaves the named member of a team out; or each out of each result, with the strength as its probability", 0.25, omit{}})
	Register(Attack{"starve", "counts the named member of a team in, but never answers it; or so with the strength's share of them", 0.25, starve{}})
}

// These raise no alarm, since every result that they send is true. Only the law can
// make them harmless.
type (
	omit     struct{ onlyTeam }
	starve   struct{ onlyTeam }
	onlyTeam struct{ anyTeam }
)

func (onlyTeam) Suits(Target) error { return errors.New("it needs a team") }

func (onlyTeam) Tamper(*Exchange) {}

func (omit) TamperTeam(x *TeamExchange) {
	if x.Named {
		x.Drop = true
		return
	}
	x.LeaveOut(func(int) bool { return x.Rand().Float64() < x.Strength })
}

func (starve) TamperTeam(x *TeamExchange) {
	x.Drop = x.Named || float64(x.Member) < math.Ceil(x.Strength*float64(x.Team.Size()))
}

// anyTeam is embedded by strategies that work on every team.
type anyTeam struct{}

func (anyTeam) SuitsTeam(*masks.Team) error { return nil }
