package scenario

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

// maxPlantStates bounds a simulated linear plant.
const maxPlantStates = 1024

func linearPlant() plantType {
	return plantType{"linear", []string{"A", "B", "C", "D", "x0", "continuous", "delay"}, (*Scenario).readLinearPlant}
}

func openSampled(_ context.Context, s *Scenario, _ string, _ io.Writer) (robot.Plant, error) {
	p := s.Plant
	model, err := plant.NewSampled(*cmp.Or(p.continuous, &p.Model), p.continuous != nil, p.X0, s.Period.Seconds())
	if err != nil {
		return nil, err
	}
	return s.withDeadTime(model)
}

func (s *Scenario) readLinearPlant(n yamlfile.Node) {
	p, states := &s.Plant, unknown
	p.open, p.simulated = openSampled, true
	p.Model.A = readMatrix(n.Get("A").Required()).fit(&states, &states, "square")
	if states > maxPlantStates {
		n.Get("A").Failf("has %d states, and the limit is %d", states, maxPlantStates)
	}
	p.Model.B = readMatrix(n.Get("B").Required()).fit(&states, &p.inputs, "states × inputs")
	p.Model.C = readMatrix(n.Get("C")).fit(&p.outputs, &states, "outputs × states")
	if p.Model.A == nil || p.Model.B == nil {
		n.Failf("A and B must not be empty")
	}
	if n.Err() != nil {
		return
	}
	if p.Model.C == nil {
		p.Model.C, p.outputs = diagonal(slices.Repeat([]float64{1}, states)), states
	}
	if d := readMatrix(n.Get("D")); slices.ContainsFunc(slices.Concat(d.rows...), func(x float64) bool { return x != 0 }) {
		n.Get("D").Failf("must be zero, since y is measured before u is known\nhint: add a state that holds the last input")
	}
	p.X0 = vector(n.Get("x0"), states)
	if max(p.inputs, p.outputs) > maxSignals {
		n.Failf("has %d inputs and %d outputs, and the limit is %d", p.inputs, p.outputs, maxSignals)
	} else if n.Get("continuous").Bool(false) {
		p.sample(n, s.Period.Seconds())
	}
	s.delayInputs(n.Get("delay"), p)
}

// sample reads the model as continuous, and discretises it.
func (p *Plant) sample(n yamlfile.Node, period float64) {
	var err error
	p.continuous = new(p.Model)
	p.Model, err = p.Model.Discretise(period)
	n.Fail(err)
}
