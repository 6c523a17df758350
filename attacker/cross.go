package attacker

import (
	"cmp"
	"errors"
	"math/big"
	"slices"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/fixed"
)

func init() {
	Register(Attack{"cross", "knows the set-point r1, and adds strength·(the next column's r1 − that) to each u", 1, cross{}})
}

// With one decoy, the decoy's neighbour is the real column, so it gains zero.
type cross struct{ withDecoys }

func (c cross) Suits(t Target) error {
	if len(t.SetPoint) == 0 {
		return errors.New("it needs to know a set-point, and the attacked matrix takes no reference")
	}
	if _, err := c.known(t); err != nil {
		return err
	}
	return c.withDecoys.Suits(t)
}

func (c cross) SuitsBGV(t Target, l bgv.Layout) error { return cmp.Or(c.Suits(t), l.CanCross()) }

func (cross) known(t Target) (int64, error) {
	delta, _ := t.Law.Deltas()
	return fixed.Quantise(t.SetPoint[0], delta)
}

func (c cross) Tamper(x *Exchange) {
	known, _ := c.known(x.Target) // Suits has seen it work
	gains := slices.Repeat([]*big.Int{new(big.Int)}, x.Law.Shape().Signals())
	gains[x.Law.Shape().States] = x.Gain()
	x.addToInputs(gains, true)
	for column := range x.columns() {
		x.shiftInputs(column, new(big.Int).Mul(x.Gain(), big.NewInt(-known)))
	}
}
