package plants

import (
	"context"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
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
	p, states := &s.Plant, len(n.Get("dx").Items())
	p.Inputs, p.Outputs = n.Get("inputs").Int(plan.Unknown, 1, values.MaxSignals), states
	families := []values.Family{{Name: "x", Length: &states}, {Name: "u", Length: &p.Inputs}}
	of := func(list []*formula.Formula) func(t float64, x, u []float64) []float64 {
		return func(t float64, x, u []float64) []float64 {
			variables, out := slices.Concat(x, u, []float64{t}), make([]float64, len(list))
			for i, f := range list {
				out[i] = f.Eval(variables...)
			}
			return out
		}
	}
	derivative := of(s.Formulas(n.Get("dx"), families, "t"))
	dynamics := plant.Dynamics{Inputs: p.Inputs, Derivative: derivative}
	if p.Inputs < 1 {
		n.Get("dx").Failf("must use u1, or else no input moves the plant")
	}
	if y := n.Get("y"); y.Present() {
		dynamics.Output, p.Outputs = of(s.Formulas(y, families, "t")), len(y.Items())
	}
	p.X0, p.Simulated = values.Vector(n.Get("x0"), states), true
	p.Open = func(_ context.Context, r *plan.Robot, _ plan.Opening) (robot.Plant, error) {
		model, err := plant.NewODE(dynamics, r.Plant.X0, r.Period.Seconds())
		if err != nil {
			return nil, err
		}
		return withDeadTime(r, model)
	}
	s.delayInputs(n.Get("delay"), p)
	if p.Outputs > values.MaxSignals {
		n.Failf("has %d outputs, and the limit is %d", p.Outputs, values.MaxSignals)
	}
}
