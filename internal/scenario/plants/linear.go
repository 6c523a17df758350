package plants

import (
	"cmp"
	"context"
	"slices"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

// maxPlantStates bounds a simulated linear plant.
const maxPlantStates = 1024

func linearPlant() plantType {
	return plantType{"linear", []string{"A", "B", "C", "D", "x0", "continuous", "delay"}, (*reader).readLinearPlant}
}

func openSampled(_ context.Context, r *plan.Robot, _ plan.Opening) (robot.Plant, error) {
	p := r.Plant
	model, err := plant.NewSampled(*cmp.Or(p.Continuous, &p.Model), p.Continuous != nil, p.X0, r.Period.Seconds())
	if err != nil {
		return nil, err
	}
	return withDeadTime(r, model)
}

func (s *reader) readLinearPlant(n yamlfile.Node) {
	p, states := &s.Plant, plan.Unknown
	p.Open, p.Simulated = openSampled, true
	p.Model.A = values.ReadMatrix(n.Get("A").Required()).Fit(&states, &states, "square")
	if states > maxPlantStates {
		n.Get("A").Failf("has %d states, and the limit is %d", states, maxPlantStates)
	}
	p.Model.B = values.ReadMatrix(n.Get("B")).Fit(&states, &p.Inputs, "states × inputs")
	if p.Inputs == plan.Unknown && p.Model.A != nil { // it has no B
		p.Model.B, p.Inputs = matrix.Zeros(states, 0), 0
	}
	p.Model.C = values.ReadMatrix(n.Get("C")).Fit(&p.Outputs, &states, "outputs × states")
	if p.Model.A == nil || p.Model.B == nil {
		n.Failf("A and B must not be empty")
	}
	if n.Err() != nil {
		return
	}
	if p.Model.C == nil {
		p.Model.C, p.Outputs = matrix.Diagonal(slices.Repeat([]float64{1}, states)), states
	}
	if d := values.ReadMatrix(n.Get("D")); slices.ContainsFunc(slices.Concat(d.Rows...), func(x float64) bool { return x != 0 }) {
		n.Get("D").Failf("must be zero, since y is measured before u is known\nhint: add a state that holds the last input")
	}
	p.X0 = values.Vector(n.Get("x0"), states)
	if max(p.Inputs, p.Outputs) > s.mostSignals {
		n.Failf("has %d inputs and %d outputs, and the limit is %d", p.Inputs, p.Outputs, s.mostSignals)
	} else if n.Get("continuous").Bool(false) {
		sample(p, n, s.Period.Seconds())
	}
	s.delayInputs(n.Get("delay"), p)
}

// sample reads the model as continuous, and discretises it.
func sample(p *plan.Plant, n yamlfile.Node, period float64) {
	var err error
	p.Continuous = new(p.Model)
	p.Model, err = p.Model.Discretise(period)
	n.Fail(err)
}
