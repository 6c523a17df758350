package values

import (
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/shared/law"
)

// A Family is the variables NAME1 to NAMEn of a formula.
type Family struct {
	Name   string
	Length *int // if plan.Unknown, it becomes the highest number that is used
}

// Formulas reads a formula or a list, of the families' variables and then of the others.
func (s Scope) Formulas(n yamlfile.Node, families []Family, others ...string) []*formula.Formula {
	items := n.Required().Items()
	if len(items) == 0 || len(items) > law.MaxSize {
		n.Failf("must have 1 to %d formulas", law.MaxSize)
	}
	return s.EachFormula(items, families, others...)
}

// EachFormula is Formulas for nodes that need not be one list.
func (s Scope) EachFormula(items []yamlfile.Node, families []Family, others ...string) (list []*formula.Formula) {
	var names []string
	var open []int // the first variable of each family, or plan.Unknown if its length is known
	for _, f := range families {
		open = append(open, plan.Unknown)
		if *f.Length == plan.Unknown {
			open[len(open)-1] = len(names)
			names = append(names, formula.Numbered(f.Name, MaxSignals)...)
		} else {
			names = append(names, formula.Numbered(f.Name, *f.Length)...)
		}
	}
	names = append(names, others...)
	for _, item := range items {
		f, err := s.Params.Parse(item.Required().Text(""), names...)
		item.Fail(err)
		if item.Err() != nil {
			return nil
		}
		list = append(list, f)
	}
	if slices.Max(open) == plan.Unknown {
		return list
	}
	for i, f := range families {
		for j := 0; open[i] != plan.Unknown && j < MaxSignals; j++ {
			*f.Length = max(*f.Length, 0)
			if slices.ContainsFunc(list, func(g *formula.Formula) bool { return g.Uses(open[i] + j) }) {
				*f.Length = j + 1
			}
		}
	}
	return s.EachFormula(items, families, others...)
}
