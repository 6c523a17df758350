package attacker

import (
	"errors"
	"math/big"

	"github.com/veriloop/veriloop/shared/fixed"
)

func init() {
	Register(Attack{"cross", "knows the set-point r1, and adds strength·(the next column's r1 − that) to each u", 1, cross{}})
}

// With one decoy, the decoy's neighbour is the real column, so it gains zero.
type cross struct{ withDecoys }

func (c cross) Suits(t Target) error {
	if len(t.SetPoint) == 0 {
		return errors.New("it needs to know a set-point, and the scenario has no reference")
	}
	if _, err := c.known(t); err != nil {
		return err
	}
	return c.withDecoys.Suits(t)
}

func (cross) known(t Target) (int64, error) {
	delta, _ := t.Law.Deltas()
	return fixed.Quantise(t.SetPoint[0], delta)
}

func (c cross) Tamper(x *Exchange) {
	known, _ := c.known(x.Target) // Suits has seen it work
	for column := range x.Results {
		r1 := x.Request[(column+1)%len(x.Request)][x.Law.Shape().States]
		addToInputs(x, column, x.Key.Scale(x.Key.Shift(r1, big.NewInt(-known)), x.Gain()))
	}
}

func addToInputs(x *Exchange, column int, c []byte) {
	u := x.Inputs(column)
	for i := range u {
		u[i] = x.Key.Add(u[i], c)
	}
}
