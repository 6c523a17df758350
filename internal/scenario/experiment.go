package scenario

import (
	"context"
	"crypto/rand"
	"io"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// maxAfterStop bounds after_stop, in periods.
const maxAfterStop = 5_000_000

func (s *Scenario) readExperiment(root yamlfile.Node) {
	network, afterStop := root.Get("network").Keys("delay", "jitter", "loss"), root.Get("after_stop")
	noise, disturbance := root.Get("plant").Get("noise"), root.Get("plant").Get("disturbance")
	if !s.Plant.Simulated() {
		for _, n := range []yamlfile.Node{network, afterStop, noise, disturbance} {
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
	for _, n := range oneOrEach(noise, shape.Measurements, "measurement") {
		e.Noise = append(e.Noise, n.Required().Float(0))
		if n.Float(0) < 0 {
			n.Failf("a deviation must not be negative")
		}
	}
	for _, n := range oneOrEach(disturbance, shape.Inputs, "input") {
		f, err := s.params.Parse(n.Required().Text("0"), "t")
		n.Fail(err)
		e.Disturbance = append(e.Disturbance, f)
	}
}

func (s *Scenario) readNetwork(n yamlfile.Node) {
	net := sim.Network{Delay: n.Get("delay").Duration(0), Jitter: n.Get("jitter").Duration(0), Loss: n.Get("loss").Float(0)}
	if net.Loss < 0 || net.Loss > 1 {
		n.Get("loss").Failf("is a probability from 0 to 1, not %v", net.Loss)
	}
	if net.Jitter > net.Delay {
		n.Get("jitter").Failf("must not exceed the delay of %v, or a reply could come before its request", net.Delay)
	}
	if stages := len(s.Law.Stages()); net.Delay-net.Jitter > s.Deadline/time.Duration(stages) {
		s.warnf("every period will be missed: the network's delay for %s is past the deadline of %v", text.Count(stages, "round trip"), s.Deadline)
	}
	s.Experiment.Network = net
}

// oneOrEach returns a node for each of so many signals, from a list or from one
// value for all. It returns none for a missing node.
func oneOrEach(n yamlfile.Node, count int, signal string) []yamlfile.Node {
	if !n.IsList() {
		return slices.Repeat(n.Items(), count)
	}
	if len(n.Items()) != count {
		n.Failf("has %s, but the plant has %s", text.Count(len(n.Items()), "value"), text.Count(count, signal))
	}
	return n.Items()
}

// Seeded returns a copy whose noise, network, decoys and shuffle follow from seed.
func (s *Scenario) Seeded(seed uint64) *Scenario {
	seeded := *s
	seeded.Experiment.Seed = &seed
	return &seeded
}

// Open returns the plant of the robot with that id. The caller must Stop it. An
// exec plant's standard error goes to stderr. Simulated plants that have one id
// get the same noise.
func (s *Scenario) Open(ctx context.Context, id string, stderr io.Writer) (robot.Plant, error) {
	p, err := s.Plant.open(ctx, s, id, stderr)
	if err != nil {
		return nil, err
	}
	return s.Experiment.Disturb(p, id, s.Period), nil
}

// HonestStep returns what period k is like, for a loop in the clear, if every reply
// comes and has the scenario's delay.
func (s *Scenario) HonestStep(k int) robot.Step {
	return robot.Step{
		K: uint64(k), T: float64(k) * float64(s.Period) / 1e9, Verified: true, Delay: s.InputDelay(),
		R: s.Reference.At(k), Ahead: func(periods int) []float64 { return s.Reference.At(k + periods) },
	}
}
