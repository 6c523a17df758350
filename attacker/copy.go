package attacker

import "math/rand/v2"

func init() {
	Register(Attack{"copy", "puts the first column's result in every column, as in the paper", 0, copyAll{}})
	Register(Attack{"copy-one", "puts the first column's result in one other column", 0, copyOne{}})
}

// With one decoy the two are the same. With more, copyAll also overwrites decoys,
// and passes only if they all equal the first column.
type (
	copyAll struct{ withDecoys }
	copyOne struct{ withDecoys }
)

func (copyAll) Tamper(x *Exchange) {
	for column := 1; column < len(x.Results); column++ {
		x.Results[column] = x.Disguise(x.Results[0])
	}
}

func (copyOne) Tamper(x *Exchange) {
	x.Results[1+rand.IntN(len(x.Results)-1)] = x.Disguise(x.Results[0])
}
