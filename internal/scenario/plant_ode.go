package scenario

import (
	"context"
	"io"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

func odePlant() plantType {
	return plantType{"ode", []string{"dx", "y", "x0", "inputs", "delay"}, (*Scenario).readODE}
}

func (s *Scenario) readODE(n yamlfile.Node) {
	p, states := &s.Plant, len(n.Get("dx").Items())
	p.inputs, p.outputs = n.Get("inputs").Int(unknown, 1, maxSignals), states
	families := []family{{"x", &states}, {"u", &p.inputs}}
	of := func(list []*formula.Formula) func(t float64, x, u []float64) []float64 {
		return func(t float64, x, u []float64) []float64 {
			variables, out := slices.Concat(x, u, []float64{t}), make([]float64, len(list))
			for i, f := range list {
				out[i] = f.Eval(variables...)
			}
			return out
		}
	}
	derivative := of(s.parseFormulas(n.Get("dx"), families, "t"))
	dynamics := plant.Dynamics{Inputs: p.inputs, Derivative: derivative}
	if p.inputs < 1 {
		n.Get("dx").Failf("must use u1, or else no input moves the plant")
	}
	if y := n.Get("y"); y.Present() {
		dynamics.Output, p.outputs = of(s.parseFormulas(y, families, "t")), len(y.Items())
	}
	p.X0, p.simulated = vector(n.Get("x0"), states), true
	p.open = func(_ context.Context, s *Scenario, _ string, _ io.Writer) (robot.Plant, error) {
		model, err := plant.NewODE(dynamics, s.Plant.X0, s.Period.Seconds())
		if err != nil {
			return nil, err
		}
		return s.withDeadTime(model)
	}
	s.delayInputs(n.Get("delay"), p)
	if p.outputs > maxSignals {
		n.Failf("has %d outputs, and the limit is %d", p.outputs, maxSignals)
	}
}
