package scenario

import (
	"reflect"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot/plant"
)

func mpcType() controllerType {
	return controllerType{
		name: "mpc", keys: []string{"horizon", "Q", "R", "P", "A", "B", "continuous", "x_min", "x_max", "u_ref", "rounds"},
		read: (*Scenario).readMPC,
	}
}

func (s *Scenario) readMPC(n yamlfile.Node) control.Design {
	model := s.readPrediction(n)
	if n.Err() != nil {
		return nil
	}
	states, inputs := len(model.A), len(model.B[0])
	c := control.MPC{
		A: model.A, B: model.B,
		Q:       readMatrix(n.Get("Q").Required()).square(states, "states × states"),
		R:       readMatrix(n.Get("R").Required()).square(inputs, "inputs × inputs"),
		Horizon: n.Get("horizon").Int(10, 1, control.MaxHorizon), Rounds: n.Get("rounds").Int(10, 1, control.MaxRounds),
		Inputs: s.readLimits(n, inputs).Value, States: readBounds(n, "x", states),
	}
	if n.Get("P").Present() {
		c.P = readMatrix(n.Get("P")).square(states, "states × states")
	}
	if n.Get("u_ref").Present() {
		c.URef = perChannel(n.Get("u_ref"), inputs, 0)
	}
	if s.Controller.Changes.Any() {
		n.Failf("cannot plan for du_max")
	}
	s.Controller.Outputs = c.States
	return c
}

// readPrediction returns the discrete model with which MPC looks ahead.
func (s *Scenario) readPrediction(n yamlfile.Node) (m plant.Model) {
	p := s.Plant
	if !n.Get("A").Present() && !n.Get("B").Present() {
		switch {
		case n.Get("continuous").Present():
			n.Get("continuous").Failf("goes with the controller's own A and B")
		case p.lags != nil:
			n.Failf("cannot plan for a dead time")
		case p.Model.A == nil || p.Type == transferPlant().name:
			n.Failf("needs A and B, since a plant of type %s has no linear model whose state is y", p.Type)
		case !reflect.DeepEqual(p.Model.C, diagonal(slices.Repeat([]float64{1}, len(p.Model.A)))):
			n.Failf("MPC needs y to be the whole state\nhint: leave out plant.C, or give the controller its own A and B, whose state is y")
		}
		return p.Model
	}
	states, inputs := p.outputs, p.inputs
	m.A = readMatrix(n.Get("A").Required()).fit(&states, &states, "outputs × outputs")
	m.B = readMatrix(n.Get("B").Required()).fit(&states, &inputs, "outputs × inputs")
	if max(states, inputs) > maxPlantStates {
		n.Failf("has %d states and %d inputs, and the limit is %d", states, inputs, maxPlantStates)
	}
	if m.B == nil || states < 1 {
		n.Failf("A and B must not be empty")
	}
	if n.Err() != nil {
		return m
	}
	if m.A == nil {
		m.A = diagonal(make([]float64, states))
	}
	m.C = m.A
	s.doubtTimeBase(n, m)
	if n.Get("continuous").Bool(false) {
		var err error
		m, err = m.Discretise(s.Period.Seconds())
		n.Fail(err)
	}
	return m
}
