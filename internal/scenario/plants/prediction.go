package plants

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// ModelKeys are those with which a controller gives a model of its own.
func ModelKeys() []string {
	return []string{"A", "B", "C", "num", "den", "entries", "continuous", "delay"}
}

// PredictsByTransfer reports whether a controller's model is a transfer function.
func PredictsByTransfer(n yamlfile.Node, p plan.Plant) bool {
	return values.HasAny(n, "num", "den", "entries") || (!values.HasAny(n, "A", "B") && p.Type == transferPlant().name)
}

// ReadPrediction returns the discrete model with which the controller n looks ahead.
func ReadPrediction(n yamlfile.Node, scope values.Scope, controlled plan.Plant) control.Model {
	s := reader{Scope: scope, Plant: controlled, mostSignals: values.MaxSignals}
	var p plan.Plant
	switch matrices, transfer := values.HasAny(n, "A", "B"), values.HasAny(n, "num", "den", "entries"); {
	case transfer && values.HasAny(n, "A", "B", "C"):
		n.Failf("has both matrices and a transfer function for its model; give one")
	case transfer:
		s.readTransferModel(n, &p)
		s.fitPlant(n, p)
	case matrices:
		p = s.readOwnMatrices(n)
	default:
		p = s.plantsModel(n)
	}
	if s.Plant.DeadTime() > 0 && p.DeadTime() == 0 && !n.Get("delay").Present() {
		n.Warnf("the plant has a dead time and the controller's own model has none; give it delay, even if that is 0")
	}
	s.delayInputs(n.Get("delay"), &p)
	if n.Err() != nil {
		return control.Model{}
	}
	m, err := p.Sampled(s.Period, 0)
	n.Fail(err)
	return m
}

// plantsModel returns the plant, without its dead time if the controller gives another.
func (s *reader) plantsModel(n yamlfile.Node) plan.Plant {
	p := s.Plant
	for _, key := range []string{"C", "continuous"} {
		if n.Get(key).Present() {
			n.Get(key).Failf("goes with the controller's own A and B")
		}
	}
	if p.Model.A == nil {
		n.Failf("needs A and B, or a transfer function, since a plant of type %s has no linear model", p.Type)
	}
	if n.Get("delay").Present() {
		p.Lags = p.EachLag()
		for i := range p.Lags {
			p.Lags[i].Delay = 0
		}
	}
	return p
}

// fitPlant refuses a model that has not the plant's inputs and outputs.
func (s *reader) fitPlant(n yamlfile.Node, model plan.Plant) {
	if inputs := s.Plant.Inputs; inputs != plan.Unknown && inputs != model.Inputs {
		n.Failf("its model has %s, but the plant has %d", text.Count(model.Inputs, "input"), inputs)
	}
	if outputs := s.Plant.Outputs; outputs != plan.Unknown && outputs != model.Outputs {
		n.Failf("its model has %s, but the plant has %d", text.Count(model.Outputs, "output"), outputs)
	}
}

// readOwnMatrices reads A, B and C. Without C, the state is y.
func (s *reader) readOwnMatrices(n yamlfile.Node) plan.Plant {
	p := plan.Plant{Inputs: s.Plant.Inputs, Outputs: s.Plant.Outputs}
	m, states, meaning := &p.Model, &p.Outputs, "outputs"
	if n.Get("C").Present() {
		states, meaning = new(plan.Unknown), "states"
	}
	m.A = values.ReadMatrix(n.Get("A").Required()).Fit(states, states, meaning+" × "+meaning)
	m.B = values.ReadMatrix(n.Get("B").Required()).Fit(states, &p.Inputs, meaning+" × inputs")
	m.C = values.ReadMatrix(n.Get("C")).Fit(&p.Outputs, states, "outputs × states")
	if max(*states, p.Inputs) > maxPlantStates {
		n.Failf("has %d states and %d inputs, and the limit is %d", *states, p.Inputs, maxPlantStates)
	}
	if m.B == nil || *states < 1 || (m.C == nil && n.Get("C").Present()) {
		n.Failf("A, B and C must not be empty")
	}
	if n.Err() != nil {
		return p
	}
	if m.A == nil {
		m.A = matrix.Zeros(*states, *states)
	}
	if m.C == nil {
		m.C = matrix.Diagonal(slices.Repeat([]float64{1}, *states))
	}
	s.checkTimeBase(n, *m)
	if n.Get("continuous").Bool(false) {
		sample(&p, n, s.Period.Seconds())
	}
	return p
}
