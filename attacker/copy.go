package attacker

import (
	"cmp"

	"github.com/veriloop/veriloop/shared/bgv"
)

func init() {
	Register(Attack{"copy", "puts the first column's result in every column, as in the paper", 0, copyAll{}})
	Register(Attack{"copy-one", "puts the first column's result in one other column", 0, copyOne{}})
}

// With one decoy the two are the same. With more, copyAll also overwrites decoys,
// and passes only if they all equal the first column.
type (
	copyAll struct{ copying }
	copyOne struct{ copying }
	copying struct{ withDecoys }
)

func (c copying) SuitsBGV(t Target, l bgv.Layout) error { return cmp.Or(c.Suits(t), l.CanCopy()) }

func (copying) overwrite(x *Exchange, column int) {
	if x.Forgery != nil {
		x.Forgery.Copy(column, 0)
	} else {
		x.Results[column] = x.Disguise(x.Results[0])
	}
}

func (c copyAll) Tamper(x *Exchange) {
	for column := 1; column < x.columns(); column++ {
		c.overwrite(x, column)
	}
}

func (c copyOne) Tamper(x *Exchange) { c.overwrite(x, 1+x.Rand().IntN(x.columns()-1)) }
