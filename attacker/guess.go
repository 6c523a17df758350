package attacker

func init() {
	Register(Attack{"guess", "adds the strength to u in one random column", 0.05, guess{}})
}

type guess struct{ anyScheme }

func (guess) Tamper(x *Exchange) { x.shiftInputs(x.Rand().IntN(x.columns()), x.Offset()) }
