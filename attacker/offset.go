package attacker

func init() {
	Register(Attack{"offset", "adds the strength to u in every column", 0.05, offset{}})
}

type offset struct{ anyTarget }

func (offset) Tamper(x *Exchange) {
	for column := range x.Results {
		shiftInputs(x, column)
	}
}

func shiftInputs(x *Exchange, column int) {
	u := x.Inputs(column)
	for i := range u {
		u[i] = x.Key.Shift(u[i], x.Offset())
	}
}
