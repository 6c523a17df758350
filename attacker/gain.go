package attacker

func init() {
	Register(Attack{"gain", "multiplies u in every column by the strength: a whole number other than 0 and 1", 2, gain{}})
}

// A ciphertext can be scaled by whole numbers only.
type gain struct{ anyScheme }

func (gain) Tamper(x *Exchange) {
	factor := wholeUnits(x.Strength)
	if factor.IsInt64() && factor.Int64() == 1 { // would change nothing
		factor.SetInt64(2)
	}
	if x.Forgery != nil {
		scaleHidden(x, low(factor))
		return
	}
	for column := range x.Results {
		u := x.Inputs(column)
		for i := range u {
			u[i] = x.Key.Scale(u[i], factor)
		}
	}
}

// scaleHidden can single out u only if it knows the gains. Otherwise it scales
// every result.
func scaleHidden(x *Exchange, factor int64) {
	if x.Law.Name() == unknownLaw {
		x.Forgery.Scale(factor)
		return
	}
	gains, change := x.Law.Quantised(), x.zeroGains()
	for row := range x.inputRows() {
		for j, g := range gains[row] {
			change[row][j] = (factor - 1) * g
		}
	}
	x.Forgery.AddProduct(change, false)
}
