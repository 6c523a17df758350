package scenario

import (
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

const maxTotals = 8

// A Total is a quantity that the results sum over all robots. It steers nothing.
type Total struct {
	Name
	of, limit *formula.Formula // limit may be nil
}

// Of returns one robot's part.
func (t Total) Of(u, y, r []float64, seconds float64) float64 {
	return t.of.Eval(slices.Concat(u, y, r, []float64{seconds})...)
}

// Limited reports whether the total has a limit.
func (t Total) Limited() bool { return t.limit != nil }

// Limit returns the limit, or else infinity.
func (t Total) Limit(r []float64, seconds float64) float64 {
	if t.limit == nil {
		return math.Inf(1)
	}
	return t.limit.Eval(append(slices.Clone(r), seconds)...)
}

func (s *Scenario) readTotals(n yamlfile.Node) {
	items, shape := n.Items(), s.Law.Shape()
	if len(items) > maxTotals {
		n.Failf("has %d entries, and the limit is %d", len(items), maxTotals)
		return
	}
	parse := func(n yamlfile.Node, families ...family) *formula.Formula {
		if list := s.parseEach([]yamlfile.Node{n}, families, "t"); list != nil {
			return list[0]
		}
		return nil
	}
	u, y, r := family{"u", &shape.Inputs}, family{"y", &shape.Measurements}, family{"r", &shape.References}
	for _, item := range items {
		item.Keys("name", "of", "limit")
		t := Total{of: parse(item.Get("of"), u, y, r)}
		if item.Get("limit").Present() {
			t.limit = parse(item.Get("limit"), r)
		}
		if item.Err() != nil {
			return
		}
		t.Name = readName(item.Get("name"), Name{Label: fmt.Sprintf("%.*s", maxNameLength, text.Line(t.of.String()))})
		s.Totals = append(s.Totals, t)
	}
}
