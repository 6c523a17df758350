package scenario

import (
	"fmt"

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
	ofPart, ofLimit := s.scope().Formulas(), s.scope().Formulas()
	if shape.Inputs == 0 { // a member that only reports adds nothing
		shape.Inputs = s.scope().SignalLength("u", plan.Unknown, n)
	}
	ofPart.Signal("u", shape.Inputs)
	ofPart.Signal("y", shape.Measurements)
	for _, f := range []*values.Formulas{ofPart, ofLimit} {
		f.Signal("r", shape.References)
		f.Variable("t", 1)
	}
	for _, item := range items {
		item.Keys("name", "of", "limit")
		t := plan.Total{Part: ofPart.Number(item.Get("of"))}
		if item.Get("limit").Present() {
			t.Most = ofLimit.Number(item.Get("limit"))
		}
		if item.Err() != nil {
			return
		}
		t.Name = readName(item.Get("name"), plan.Name{Label: fmt.Sprintf("%.*s", maxNameLength, text.Line(t.Part.String()))})
		s.Totals = append(s.Totals, t)
	}
}
