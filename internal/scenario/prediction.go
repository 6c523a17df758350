package scenario

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

// modelKeys are those with which a controller gives a model of its own.
func modelKeys() []string {
	return []string{"A", "B", "C", "num", "den", "entries", "continuous", "delay"}
}

func hasAny(n yamlfile.Node, keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return n.Get(key).Present() })
}

// predictsByTransfer reports whether a controller's model is a transfer function.
func (s *Scenario) predictsByTransfer(n yamlfile.Node) bool {
	return hasAny(n, "num", "den", "entries") || (!hasAny(n, "A", "B") && s.Plant.Type == transferPlant().name)
}

// readPrediction returns the discrete model with which a controller looks ahead.
func (s *Scenario) readPrediction(n yamlfile.Node) control.Model {
	var p Plant
	switch matrices, transfer := hasAny(n, "A", "B"), hasAny(n, "num", "den", "entries"); {
	case transfer && hasAny(n, "A", "B", "C"):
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
	m, err := p.sampled(s.Period, 0)
	n.Fail(err)
	return m
}

// plantsModel returns the plant, without its dead time if the controller gives another.
func (s *Scenario) plantsModel(n yamlfile.Node) Plant {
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
		p.lags = p.eachLag()
		for i := range p.lags {
			p.lags[i].Delay = 0
		}
	}
	return p
}

// fitPlant refuses a model that has not the plant's inputs and outputs.
func (s *Scenario) fitPlant(n yamlfile.Node, model Plant) {
	if inputs := s.Plant.inputs; inputs != unknown && inputs != model.inputs {
		n.Failf("its model has %s, but the plant has %d", text.Count(model.inputs, "input"), inputs)
	}
	if outputs := s.Plant.outputs; outputs != unknown && outputs != model.outputs {
		n.Failf("its model has %s, but the plant has %d", text.Count(model.outputs, "output"), outputs)
	}
}

// readOwnMatrices reads A, B and C. Without C, the state is y.
func (s *Scenario) readOwnMatrices(n yamlfile.Node) Plant {
	p := Plant{inputs: s.Plant.inputs, outputs: s.Plant.outputs}
	m, states, meaning := &p.Model, &p.outputs, "outputs"
	if n.Get("C").Present() {
		states, meaning = new(unknown), "states"
	}
	m.A = readMatrix(n.Get("A").Required()).fit(states, states, meaning+" × "+meaning)
	m.B = readMatrix(n.Get("B").Required()).fit(states, &p.inputs, meaning+" × inputs")
	m.C = readMatrix(n.Get("C")).fit(&p.outputs, states, "outputs × states")
	if max(*states, p.inputs) > maxPlantStates {
		n.Failf("has %d states and %d inputs, and the limit is %d", *states, p.inputs, maxPlantStates)
	}
	if m.B == nil || *states < 1 || (m.C == nil && n.Get("C").Present()) {
		n.Failf("A, B and C must not be empty")
	}
	if n.Err() != nil {
		return p
	}
	if m.A == nil {
		m.A = zeros(*states, *states)
	}
	if m.C == nil {
		m.C = diagonal(slices.Repeat([]float64{1}, *states))
	}
	s.doubtTimeBase(n, *m)
	if n.Get("continuous").Bool(false) {
		p.sample(n, s.Period.Seconds())
	}
	return p
}
