package plants

import (
	"context"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

func odePlant() plantType {
	return plantType{"ode", []string{"dx", "y", "x0", "inputs", "delay"}, (*reader).readODE}
}

func (s *reader) readODE(n yamlfile.Node) {
	p, let, dx, y := &s.Plant, n.Get("let"), n.Get("dx"), n.Get("y")
	p.Simulated, p.X0 = true, s.Constants(n.Get("x0"))
	if len(p.X0) == 0 {
		p.X0 = make([]float64, len(dx.Items()))
	}
	p.Inputs = s.SignalLength("u", n.Get("inputs").Int(plan.Unknown, 0, s.mostSignals), let, dx, y)
	if !n.Get("inputs").Present() && values.Names(n, "u") { // the whole of it, so a world has one for each robot
		p.Inputs = max(p.Inputs, s.robots)
	}

	f := s.Formulas()
	f.Signal("x", len(p.X0))
	f.Signal("u", p.Inputs)
	f.Variable("t", 1)
	f.Let(let)
	derivative, output := f.Required(dx, formula.MaxEntries), f.List(y, formula.MaxEntries)
	f.Finish()
	switch states := derivative.Len(); {
	case states == len(p.X0):
	case n.Get("x0").Present():
		n.Get("x0").Failf("has %s, but must have %d", text.Count(len(p.X0), "value"), states)
	default:
		dx.Failf("has %d entries, so the plant needs an x0 of that length", states)
	}
	p.Outputs = len(p.X0)
	if y.Present() {
		p.Outputs = output.Len()
	}
	if p.Outputs < 1 || p.Outputs > s.mostSignals {
		n.Failf("has %d outputs, and must have 1 to %d", p.Outputs, s.mostSignals)
	}
	inputs := p.Inputs
	p.Open = func(_ context.Context, r *plan.Robot, _ plan.Opening) (robot.Plant, error) {
		model, err := plant.NewODE(dynamicsOf(derivative, output, inputs), r.Plant.X0, r.Period.Seconds())
		if err != nil {
			return nil, err
		}
		return withDeadTime(r, model)
	}
	s.delayInputs(n.Get("delay"), p)
}

// dynamicsOf takes formulas of x, u and t. What it returns serves one plant, which
// copies each derivative before it asks for the next.
func dynamicsOf(derivative, output formula.List, inputs int) plant.Dynamics {
	var slope []float64
	var fault error
	d := plant.Dynamics{Inputs: inputs, Err: func() error { return fault }}
	d.Derivative = func(t float64, x, u []float64) []float64 {
		var err error
		slope, err = derivative.Append(slope[:0], x, u, []float64{t})
		if err != nil && !slices.ContainsFunc(x, math.IsNaN) { // otherwise it follows from an earlier one
			fault = err
		}
		return slope
	}
	if output != nil {
		d.Output = func(t float64, x, u []float64) (y []float64) {
			y, fault = output.Append(make([]float64, 0, output.Len()), x, u, []float64{t})
			return y
		}
	}
	return d
}
