package attacker

import (
	"math/big"
	"slices"
)

func init() {
	Register(Attack{"other-gains", "multiplies by other gains than the robot's: each gain into u is larger by the strength", 0.5, otherGains{}})
}

// It need not know the gains, as (K + Δ)·v = K·v + Δ·v.
type otherGains struct{ anyScheme }

func (otherGains) Tamper(x *Exchange) {
	x.addToInputs(slices.Repeat([]*big.Int{x.Gain()}, x.Law.Shape().Signals()), false)
}
