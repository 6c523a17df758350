package attacker

import "math/big"

func init() {
	Register(Attack{"gain", "multiplies u in every column by the strength: a whole number other than 0 and 1", 2, gain{}})
}

// A ciphertext can be scaled by whole numbers only.
type gain struct{ anyLoop }

func (gain) factor(x *Exchange) *big.Int {
	factor := wholeUnits(x.Strength)
	if factor.IsInt64() && factor.Int64() == 1 { // would change nothing
		factor.SetInt64(2)
	}
	return factor
}

func (g gain) Tamper(x *Exchange) {
	factor := g.factor(x)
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

// TamperTeam scales the tags too, which would keep them right if they had no masks.
func (g gain) TamperTeam(x *TeamExchange) {
	factor := g.factor(x.Exchange)
	for list := range 2 {
		for entry := 1; entry <= x.Team.Results(); entry++ {
			x.Change(list, entry, func(z *big.Int) { z.Mul(z, factor) })
		}
	}
}
