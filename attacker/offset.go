package attacker

import "math/big"

func init() {
	Register(Attack{"offset", "adds the strength to u in every column", 0.05, offset{}})
}

type offset struct{ anyLoop }

func (offset) Tamper(x *Exchange) {
	for column := range x.columns() {
		x.shiftInputs(column, x.Offset())
	}
}

func (offset) TamperTeam(x *TeamExchange) {
	for entry := 1; entry <= x.Team.Results(); entry++ {
		x.Change(0, entry, func(z *big.Int) { z.Add(z, x.Offset()) })
	}
}
