package attacker

import (
	"math/big"
	"math/rand/v2"
)

func init() {
	Register(Attack{"nudge", "moves one random result of one random column by a unit in the last place", 0, nudge{}})
}

type nudge struct{ anyTarget }

func (nudge) Tamper(x *Exchange) {
	column := x.Results[rand.IntN(len(x.Results))]
	row := rand.IntN(len(column))
	column[row] = x.Key.Shift(column[row], big.NewInt(2*rand.Int64N(2)-1))
}
