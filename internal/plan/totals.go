package plan

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
)

// A Total is a quantity that the results sum over all robots. It steers nothing.
type Total struct {
	Name
	Part, Most *formula.Formula // Most may be nil
}

// Of returns one robot's part.
func (t Total) Of(u, y, r []float64, seconds float64) float64 {
	return t.Part.Eval(slices.Concat(u, y, r, []float64{seconds})...)
}

// Limited reports whether the total has a limit.
func (t Total) Limited() bool { return t.Most != nil }

// Limit returns the limit, or else infinity.
func (t Total) Limit(r []float64, seconds float64) float64 {
	if t.Most == nil {
		return math.Inf(1)
	}
	return t.Most.Eval(append(slices.Clone(r), seconds)...)
}
