package attacker

import (
	"errors"
	"math/big"
	"slices"

	"github.com/veriloop/veriloop/shared/bgv"
)

func init() {
	Register(Attack{"nullspace", "adds Δ·v to u, for gains Δ of about the strength that are zero on the published decoys", 1, nullspace{}})
}

type nullspace struct{}

func (nullspace) Suits(t Target) error {
	if blindSpot(t) == nil {
		return errors.New("the published decoys span every direction, so no Δ is zero on all of them")
	}
	return nil
}

func (n nullspace) SuitsBGV(t Target, _ bgv.Layout) error { return n.Suits(t) }

func (nullspace) Tamper(x *Exchange) {
	delta := blindSpot(x.Target)
	scale := new(big.Int).Quo(x.Gain(), slices.MaxFunc(delta, (*big.Int).CmpAbs))
	if scale.Sign() == 0 {
		scale.SetInt64(1)
	}
	for _, g := range delta {
		g.Mul(g, scale)
	}
	x.addToInputs(delta, false)
}

// blindSpot returns a non-zero integer vector that is orthogonal to every
// published decoy, or nil. It starts from a basis of the whole space, and for
// each decoy gives up one vector to cancel that decoy in the others.
func blindSpot(t Target) []*big.Int {
	n := t.Law.Shape().Signals()
	unit := func(i int) []*big.Int {
		v := make([]*big.Int, n)
		for j := range v {
			v[j] = new(big.Int)
		}
		v[i].SetInt64(1)
		return v
	}
	var basis [][]*big.Int
	for i := range n {
		basis = append(basis, unit(i))
	}
	for _, decoy := range t.Decoys {
		pivot := slices.IndexFunc(basis, func(v []*big.Int) bool { return dot(v, decoy).Sign() != 0 })
		if pivot < 0 {
			continue
		}
		p := basis[pivot]
		basis = slices.Delete(basis, pivot, pivot+1)
		for _, v := range basis {
			combine(v, dot(p, decoy), p, new(big.Int).Neg(dot(v, decoy)))
		}
	}
	if len(basis) == 0 {
		return nil
	}
	// Unequal weights make it unlikely that real columns are orthogonal too.
	for i, v := range basis[1:] {
		combine(basis[0], big.NewInt(1), v, big.NewInt(int64(i+2)))
	}
	return basis[0]
}

func dot(v []*big.Int, w []int64) *big.Int {
	sum := new(big.Int)
	for i, x := range v {
		sum.Add(sum, new(big.Int).Mul(x, big.NewInt(w[i])))
	}
	return sum
}

// combine sets v = a·v + b·w, in lowest terms.
func combine(v []*big.Int, a *big.Int, w []*big.Int, b *big.Int) {
	gcd := new(big.Int)
	for i, x := range v {
		x.Mul(x, a).Add(x, new(big.Int).Mul(w[i], b))
		gcd.GCD(nil, nil, gcd, x)
	}
	for _, x := range v {
		x.Quo(x, gcd)
	}
}
