package attacker

import "math/rand/v2"

func init() {
	Register(Attack{"guess", "adds the strength to u in one random column", 0.05, guess{}})
}

type guess struct{ anyTarget }

func (guess) Tamper(x *Exchange) { shiftInputs(x, rand.IntN(len(x.Results))) }
