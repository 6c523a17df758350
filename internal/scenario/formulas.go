package scenario

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/linear"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/shared/law"
)

// A family is the variables NAME1 to NAMEn of a formula.
type family struct {
	name   string
	length *int // if unknown, it becomes the highest number that is used
}

// parseFormulas reads a formula or a list, of the families' variables and then of the others.
func (s *Scenario) parseFormulas(n yamlfile.Node, families []family, others ...string) []*formula.Formula {
	items := n.Required().Items()
	if len(items) == 0 || len(items) > law.MaxSize {
		n.Failf("must have 1 to %d formulas", law.MaxSize)
	}
	return s.parseEach(items, families, others...)
}

// parseEach is parseFormulas for nodes that need not be one list.
func (s *Scenario) parseEach(items []yamlfile.Node, families []family, others ...string) (list []*formula.Formula) {
	var names []string
	var open []int // the first variable of each family, or unknown if its length is known
	for _, f := range families {
		open = append(open, unknown)
		if *f.length == unknown {
			open[len(open)-1] = len(names)
			names = append(names, formula.Numbered(f.name, maxSignals)...)
		} else {
			names = append(names, formula.Numbered(f.name, *f.length)...)
		}
	}
	names = append(names, others...)
	for _, item := range items {
		f, err := s.params.Parse(item.Required().Text(""), names...)
		item.Fail(err)
		if item.Err() != nil {
			return nil
		}
		list = append(list, f)
	}
	if slices.Max(open) == unknown {
		return list
	}
	for i, f := range families {
		for j := 0; open[i] != unknown && j < maxSignals; j++ {
			*f.length = max(*f.length, 0)
			if slices.ContainsFunc(list, func(g *formula.Formula) bool { return g.Uses(open[i] + j) }) {
				*f.length = j + 1
			}
		}
	}
	return s.parseEach(items, families, others...)
}

func nonlinearType() controllerType {
	return controllerType{
		name: "nonlinear", keys: []string{"states", "terms", "K", "x0"},
		read: (*Scenario).readTerms, anyReference: true,
	}
}

func (s *Scenario) readTerms(n yamlfile.Node) control.Design {
	c := linear.Terms{Shape: law.Shape{States: n.Get("states").Int(0, 0, maxSignals), References: s.Reference.width(), Measurements: s.Plant.outputs}}
	shape := &c.Shape
	c.Terms = s.parseFormulas(n.Get("terms"), []family{{"xc", &shape.States}, {"r", &shape.References}, {"y", &shape.Measurements}})
	rows, terms := unknown, len(c.Terms)
	if s.Plant.inputs != unknown {
		rows = shape.States + s.Plant.inputs
	}
	c.K = readMatrix(n.Get("K").Required()).fit(&rows, &terms, "states and inputs × terms")
	shape.Inputs = rows - shape.States
	if c.K == nil || shape.Inputs < 1 {
		n.Get("K").Failf("needs a row for each state, and then one for each input")
	}
	if shape.Measurements < 1 {
		n.Get("terms").Failf("must use y1, or else the law never sees the plant")
	}
	if shape.References > 0 && s.Reference.width() == unknown {
		s.warnf("the terms use r but the scenario has no reference, so r is zero")
	}
	c.Limits = s.readLimits(n, shape.Inputs)
	return c
}
