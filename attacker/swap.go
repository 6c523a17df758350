package attacker

import (
	"errors"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/masks"
)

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

func (s swap) SuitsBGV(t Target, _ bgv.Layout) error {
	if t.Law.Name() == unknownLaw {
		return errors.New("u1 and u2 share a ciphertext, so it needs to know the gains")
	}
	return s.Suits(t)
}

func (swap) Tamper(x *Exchange) {
	if x.Forgery != nil {
		u, change := x.Law.Quantised()[x.Law.Shape().States:], x.zeroGains()
		to := change[x.Law.Shape().States:]
		for j := range u[0] {
			to[0][j], to[1][j] = u[1][j]-u[0][j], u[0][j]-u[1][j]
		}
		x.Forgery.AddProduct(change, false)
		return
	}
	for column := range x.Results {
		u := x.Inputs(column)
		u[0], u[1] = u[1], u[0]
	}
}

func (swap) SuitsTeam(t *masks.Team) error {
	if t.Results() < 2 {
		return errors.New("it needs two results, and a member gets one")
	}
	return nil
}

func (swap) TamperTeam(x *TeamExchange) {
	for _, list := range x.Results {
		list[1], list[2] = list[2], list[1]
	}
}
