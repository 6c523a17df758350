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

// A Metric is a number that the results compute of all robots in every period. It steers nothing.
type Metric struct {
	Name
	Of, AtLeast, AtMost *formula.Formula // a bound may be nil
	// Gathered are the formulas' first variables. After them come world, if it SeesWorld, and t.
	Gathered  []Gathered
	SeesWorld bool
}

// A Gathered is a variable that holds one entry of a signal, of each robot that has it.
type Gathered struct {
	Signal string // y, u or r
	Entry  int    // from 0
}

// Evaluate returns the metric and its bounds, given the values of its variables. Each is NaN
// if it is not known, and a bound that is not given is infinite.
func (m Metric) Evaluate(variables [][]float64) (value, low, high float64) {
	of := func(f *formula.Formula, missing float64) float64 {
		if f == nil {
			return missing
		}
		x, _ := formula.List{f}.Append(nil, variables...) // an error leaves NaN
		return x[0]
	}
	return of(m.Of, 0), of(m.AtLeast, math.Inf(-1)), of(m.AtMost, math.Inf(1))
}
