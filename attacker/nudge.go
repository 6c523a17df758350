package attacker

import (
	"math/big"
)

func init() {
	Register(Attack{"nudge", "moves one random result of one random column by a unit in the last place", 0, nudge{}})
}

type nudge struct{ anyLoop }

func (nudge) Tamper(x *Exchange) {
	x.Shift(x.Rand().IntN(x.columns()), x.Rand().IntN(x.Law.Shape().Results()), big.NewInt(2*x.Rand().Int64N(2)-1))
}

func (nudge) TamperTeam(x *TeamExchange) {
	x.Change(0, x.Rand().IntN(1+x.Team.Results()), func(z *big.Int) { z.Add(z, big.NewInt(2*x.Rand().Int64N(2)-1)) })
}
