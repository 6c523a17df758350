package scenario

import (
	"crypto/rand"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// maxAfterStop bounds after_stop, in periods.
const maxAfterStop = 5_000_000

func (s *reader) readExperiment(root yamlfile.Node) {
	network, afterStop := root.Get("network").Keys("delay", "jitter", "loss", "uplink"), root.Get("after_stop")
	noise, disturbance := root.Get("plant").Get("noise"), root.Get("plant").Get("disturbance")
	if !s.Plant.Simulated {
		for _, n := range []yamlfile.Node{network, afterStop, noise, disturbance, root.Get("plant").Get("let")} {
			if n.Present() {
				n.Failf("is for simulations, and a plant of type %s is real%s", s.Plant.Type, s.Plant.SimulatorHint())
			}
		}
		if s.Checks.Off {
			root.Get("verify").Failf("none is for simulations: a plant of type %s is real, and gets only verified inputs%s", s.Plant.Type, s.Plant.SimulatorHint())
		}
		return
	}
	e, shape := &s.Experiment, s.Law.Shape()
	e.Timed, e.Chance = network.Present() || root.Get("deadline").Present() || s.AtDeadline, rand.Text()
	s.readNetwork(network)
	periods := math.Ceil(float64(afterStop.Duration(0)) / float64(s.Period))
	e.AfterStop = int(min(periods, maxAfterStop))
	if periods > maxAfterStop {
		afterStop.Failf("is %.0f periods, and the limit is %d", periods, maxAfterStop)
	}
	for _, n := range values.OneOrEach(noise, shape.Measurements, "measurement") {
		e.Noise = append(e.Noise, n.Required().Float(0))
		if n.Float(0) < 0 {
			n.Failf("a deviation must not be negative")
		}
	}
	s.readDisturbance(root.Get("plant"))
}

// readDisturbance reads a number for all inputs, or an entry for each.
func (s *reader) readDisturbance(plant yamlfile.Node) {
	n, inputs, f := plant.Get("disturbance"), s.Law.Shape().Inputs, s.scope().Formulas()
	if !plant.Get("let").Present() && !n.Present() {
		return
	}
	f.Variable("t", 1)
	f.Let(plant.Get("let"))
	list := f.List(n, values.MaxSignals)
	if !plant.Get("dx").Present() { // or else the lets have been checked, and may use x and u
		f.Finish()
	}
	if !n.IsList() && list.Len() == 1 {
		list = slices.Repeat(list, inputs)
	}
	if n.Present() && list.Len() != inputs {
		n.Failf("has %s, but the plant has %s", text.Count(list.Len(), "value"), text.Count(inputs, "input"))
	}
	s.Experiment.Disturbance = list
}

func (s *reader) readNetwork(n yamlfile.Node) {
	net := plan.Network{Delay: n.Get("delay").Duration(0), Jitter: n.Get("jitter").Duration(0), Loss: n.Get("loss").Float(0)}
	if net.Loss < 0 || net.Loss > 1 {
		n.Get("loss").Failf("is a probability from 0 to 1, not %v", net.Loss)
	}
	net.Uplink = n.Get("uplink").Float(0)
	if net.Uplink < 0 || net.Uplink > 1 {
		n.Get("uplink").Failf("is a part of the delay and the loss, from 0 to 1, not %v", net.Uplink)
	}
	if s.Team != nil && net.Uplink*float64(net.Delay-net.Jitter) > float64(s.Team.Gather) {
		s.warnings.Warnf(plan.AlwaysMissed+": the uplink's part of the delay is past the gather of %v", s.Team.Gather)
	}
	if net.Loss == 1 {
		s.warnings.Warnf(plan.AlwaysMissed + ": the network loses every message")
	}
	if net.Jitter > net.Delay {
		n.Get("jitter").Failf("must not exceed the delay of %v, or a reply could come before its request", net.Delay)
	}
	if stages := len(s.Law.Stages()); net.Delay-net.Jitter > s.Deadline/time.Duration(stages) {
		s.warnings.Warnf(plan.AlwaysMissed+": the network's delay for %s is past the deadline of %v", text.Count(stages, "round trip"), s.Deadline)
	}
	s.Experiment.Network = net
}
