// Package formula reads arithmetic such as "t > 2 ? 0.5*sin(x1) : 0" or "sum(x[2..4])".
//
// Declare the variables in a [Scope], parse formulas in it, and evaluate a [List] of
// them. To evaluate several lists with the same values, use a [Frame].
//
// expr-lang/expr parses the text, and this package evaluates the part of that
// language which is arithmetic, comparison, ?: and indexing. Every value is a vector
// of float64, and a number is a vector with one entry. A comparison gives 1 or 0, and
// a condition holds unless it is 0. A formula has no loop, and parsing fixes every
// length, so its cost is known and evaluating it allocates nothing.
package formula

import (
	"fmt"
	"slices"
)

const (
	// MaxLength is the most characters that a formula may have.
	MaxLength = 1000
	// MaxEntries is the most entries that a vector may have.
	MaxEntries = 65536
	// MaxWork is the most operations on entries that the formulas of a scope may take together.
	MaxWork = 2_000_000
)

// A Formula is immutable, and safe for concurrent use once its scope is complete.
type Formula struct {
	scope   *Scope
	source  string
	value   value
	reads   []string // variables, directly or through a let
	canFail bool
}

// Len returns the number of entries in the formula's value.
func (f *Formula) Len() int { return f.value.length }

// Reads reports whether the formula names a variable or an entry of it, even through a let.
func (f *Formula) Reads(variable string) bool { return slices.Contains(f.reads, variable) }

// String returns the formula's text.
func (f *Formula) String() string { return f.source }

// A List is formulas of one scope. It stands for all their entries, in order.
type List []*Formula

// Len returns the number of entries.
func (l List) Len() (entries int) {
	for _, f := range l {
		entries += f.Len()
	}
	return entries
}

// Reads reports whether any of the formulas reads a variable.
func (l List) Reads(variable string) bool {
	return slices.ContainsFunc(l, func(f *Formula) bool { return f.Reads(variable) })
}

// Describe quotes the formula that gives an entry, which is counted from 0.
func (l List) Describe(entry int) string {
	for entry >= l[0].Len() {
		entry, l = entry-l[0].Len(), l[1:]
	}
	if l[0].Len() == 1 {
		return fmt.Sprintf("%.60q", l[0])
	}
	return fmt.Sprintf("%.60q[%d]", l[0], entry+1)
}

// CanFail reports whether any of the formulas has an index that is not known at loading.
func (l List) CanFail() bool {
	return slices.ContainsFunc(l, func(f *Formula) bool { return f.canFail })
}

// Append adds the entries to dst. The values are those of the scope's variables, as
// for [Frame.Set]. An entry may be infinite or NaN. With an error, as for an index
// outside its vector, dst still gets every entry, and those that failed are NaN.
func (l List) Append(dst []float64, values ...[]float64) ([]float64, error) {
	if len(l) == 0 {
		return dst, nil
	}
	frame := l[0].scope.Frame()
	defer frame.Release()
	frame.Set(values...)
	return frame.Append(dst, l)
}

// Numbered returns the names prefix1 to prefixN.
func Numbered(prefix string, n int) []string {
	var names []string
	for i := range n {
		names = append(names, fmt.Sprint(prefix, i+1))
	}
	return names
}
