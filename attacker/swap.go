package attacker

import "errors"

func init() {
	Register(Attack{"swap", "exchanges u1 and u2 in every column", 0, swap{}})
}

type swap struct{}

func (swap) Suits(t Target) error {
	if t.Law.Shape().Inputs < 2 {
		return errors.New("it needs two plant inputs, and the law has one")
	}
	return nil
}

func (swap) Tamper(x *Exchange) {
	for column := range x.Results {
		u := x.Inputs(column)
		u[0], u[1] = u[1], u[0]
	}
}
