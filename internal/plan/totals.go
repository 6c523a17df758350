package plan

import (
	"math"

	"github.com/veriloop/veriloop/internal/files/formula"
)

// A Total is a quantity that the results sum over all robots. It steers nothing.
type Total struct {
	Name
	Part, Most *formula.Formula // Most may be nil
}

// Of returns one robot's part.
func (t Total) Of(u, y, r []float64, seconds float64) float64 {
	part, _ := formula.List{t.Part}.Append(nil, u, y, r, []float64{seconds}) // an error leaves NaN
	return part[0]
}

// Limited reports whether the total has a limit.
func (t Total) Limited() bool { return t.Most != nil }

// Limit returns the limit, or else infinity.
func (t Total) Limit(r []float64, seconds float64) float64 {
	if t.Most == nil {
		return math.Inf(1)
	}
	limit, _ := formula.List{t.Most}.Append(nil, r, []float64{seconds}) // an error leaves NaN
	return limit[0]
}
