package attacker

func init() {
	Register(Attack{"gain", "multiplies u in every column by the strength: a whole number other than 0 and 1", 2, gain{}})
}

// A ciphertext can be scaled by whole numbers only.
type gain struct{ anyTarget }

func (gain) Tamper(x *Exchange) {
	factor := wholeUnits(x.Strength)
	if factor.IsInt64() && factor.Int64() == 1 { // would change nothing
		factor.SetInt64(2)
	}
	for column := range x.Results {
		u := x.Inputs(column)
		for i := range u {
			u[i] = x.Key.Scale(u[i], factor)
		}
	}
}
