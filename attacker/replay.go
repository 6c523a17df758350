package attacker

import "slices"

func init() {
	Register(Attack{"replay", "sends the previous results under the current header", 0, replay{}})
}

type replay struct{ anyLoop }

func (replay) Tamper(x *Exchange) {
	if x.Previous != nil {
		x.Results = slices.Clone(x.Previous)
	}
}

func (s replay) TamperTeam(x *TeamExchange) { s.Tamper(x.Exchange) }
