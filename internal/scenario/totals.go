package scenario

import (
	"fmt"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

const maxTotals = 8

func (s *reader) readTotals(n yamlfile.Node) {
	items, shape := n.Items(), s.Law.Shape()
	if len(items) > maxTotals {
		n.Failf("has %d entries, and the limit is %d", len(items), maxTotals)
		return
	}
	parse := func(n yamlfile.Node, families ...values.Family) *formula.Formula {
		if list := s.scope().EachFormula([]yamlfile.Node{n}, families, "t"); list != nil {
			return list[0]
		}
		return nil
	}
	u, y, r := values.Family{Name: "u", Length: &shape.Inputs}, values.Family{Name: "y", Length: &shape.Measurements}, values.Family{Name: "r", Length: &shape.References}
	for _, item := range items {
		item.Keys("name", "of", "limit")
		t := plan.Total{Part: parse(item.Get("of"), u, y, r)}
		if item.Get("limit").Present() {
			t.Most = parse(item.Get("limit"), r)
		}
		if item.Err() != nil {
			return
		}
		t.Name = readName(item.Get("name"), plan.Name{Label: fmt.Sprintf("%.*s", maxNameLength, text.Line(t.Part.String()))})
		s.Totals = append(s.Totals, t)
	}
}
