package laws

import (
	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/linear"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/shared/law"
)

func nonlinearType() controllerType {
	return controllerType{
		name: "nonlinear", keys: []string{"let", "states", "terms", "K", "x0"},
		read: (*reader).readTerms, anyReference: true,
	}
}

func (s *reader) readTerms(n yamlfile.Node) control.Design {
	let, written := n.Get("let"), n.Get("terms")
	c := linear.Terms{Shape: law.Shape{
		States:     n.Get("states").Int(0, 0, values.MaxSignals),
		References: s.SignalLength("r", s.Reference.Width(), let, written), Measurements: s.SignalLength("y", s.Plant.Outputs, let, written),
	}}
	shape, f := &c.Shape, s.Formulas()
	f.Signal("xc", shape.States)
	f.Signal("r", shape.References)
	f.Signal("y", shape.Measurements)
	f.Let(let)
	c.Terms = f.Required(written, law.MaxSize)
	f.Finish()
	rows, terms := plan.Unknown, c.Terms.Len()
	if s.Plant.Inputs != plan.Unknown {
		rows = shape.States + s.Plant.Inputs
	}
	c.K = values.ReadMatrix(n.Get("K").Required()).Fit(&rows, &terms, "states and inputs × terms")
	shape.Inputs = rows - shape.States
	if c.K == nil || shape.Inputs < 1 {
		n.Get("K").Failf("needs a row for each state, and then one for each input")
	}
	if shape.Measurements < 1 {
		n.Get("terms").Failf("must use y1, or else the law never sees the plant")
	}
	if shape.References > 0 && s.Reference.Width() == plan.Unknown {
		s.Warnf("the terms use r but the scenario has no reference, so r is zero")
	}
	c.Limits = s.readLimits(n, shape.Inputs)
	return c
}
