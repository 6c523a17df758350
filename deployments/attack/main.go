// This program is veriloop with one more attack, which every command then offers.
// To write your own, copy this file into a module that requires Veriloop.
//
//	go run ./deployments/attack run --fast --attack bias --attack-from 20
//	go run ./deployments/attack trials --attack bias
package main

import (
	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/cmd/veriloop/cli"
	"github.com/veriloop/veriloop/shared/bgv"
)

// bias bets that the real column is the last, and shifts the last input there.
type bias struct{}

func (bias) Suits(attacker.Target) error { return nil }

// SuitsBGV is optional. Without it, an attack is offered only under Paillier.
func (bias) SuitsBGV(attacker.Target, bgv.Layout) error { return nil }

func (bias) Tamper(x *attacker.Exchange) {
	x.Shift(x.Columns-1, x.Law.Shape().Results()-1, x.Offset())
}

func init() {
	attacker.Register(attacker.Attack{
		Name:     "bias",
		Summary:  "adds the strength to the last input of the last column",
		Strength: 0.05,
		Strategy: bias{},
	})
}

func main() { cli.Main() }
