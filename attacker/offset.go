package attacker

func init() {
	Register(Attack{"offset", "adds the strength to u in every column", 0.05, offset{}})
}

type offset struct{ anyScheme }

func (offset) Tamper(x *Exchange) {
	for column := range x.columns() {
		x.shiftInputs(column, x.Offset())
	}
}
