package scenario

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io"
	"math"
	mrand "math/rand/v2"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
)

// maxAfterStop bounds after_stop, in periods.
const maxAfterStop = 5_000_000

// An Experiment is what a simulated plant is put through.
type Experiment struct {
	Network   Network
	AfterStop int     // periods
	Seed      *uint64 // nil unless the run is to be repeatable

	timed       bool      // the plant feels when inputs come
	noise       []float64 // a deviation for each measurement, or nil
	disturbance []*formula.Formula
	chance      string // stands in for a missing Seed
}

// A Network is the simulated fate of each round trip.
type Network struct {
	Delay, Jitter time.Duration
	Loss          float64
}

func (s *Scenario) readExperiment(root yamlfile.Node) {
	network, afterStop := root.Get("network").Keys("delay", "jitter", "loss"), root.Get("after_stop")
	noise, disturbance := root.Get("plant").Get("noise"), root.Get("plant").Get("disturbance")
	if !s.Plant.Simulated() {
		for _, n := range []yamlfile.Node{network, afterStop, noise, disturbance} {
			if n.Present() {
				n.Failf("is for simulations, and a plant of type %s is real", s.Plant.Type)
			}
		}
		if s.Checks.Off {
			root.Get("verify").Failf("none is for simulations: a plant of type %s is real, and gets only verified inputs", s.Plant.Type)
		}
		return
	}
	e, shape := &s.Experiment, s.Law.Shape()
	e.timed, e.chance = network.Present() || root.Get("deadline").Present() || s.AtDeadline, rand.Text()
	s.readNetwork(network)
	periods := math.Ceil(float64(afterStop.Duration(0)) / float64(s.Period))
	if e.AfterStop = int(min(periods, maxAfterStop)); periods > maxAfterStop {
		afterStop.Failf("is %.0f periods, and the limit is %d", periods, maxAfterStop)
	}
	for _, n := range oneOrEach(noise, shape.Measurements, "measurement") {
		if e.noise = append(e.noise, n.Required().Float(0)); n.Float(0) < 0 {
			n.Failf("a deviation must not be negative")
		}
	}
	for _, n := range oneOrEach(disturbance, shape.Inputs, "input") {
		f, err := formula.Parse(n.Required().Text("0"), "t")
		n.Fail(err)
		e.disturbance = append(e.disturbance, f)
	}
}

func (s *Scenario) readNetwork(n yamlfile.Node) {
	net := Network{n.Get("delay").Duration(0), n.Get("jitter").Duration(0), n.Get("loss").Float(0)}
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

// stream returns random numbers that depend only on the seed and on its arguments.
func (e Experiment) stream(id, purpose string) *mrand.Rand {
	if e.Seed != nil {
		e.chance = fmt.Sprint(*e.Seed)
	}
	return mrand.New(mrand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%s/%s/%s", e.chance, id, purpose))))
}

// Any reports whether the scenario asks for anything that a real plant is refused.
func (e Experiment) Any() bool {
	return e.Network != Network{} || e.AfterStop > 0 || e.noise != nil || e.disturbance != nil
}

// OwnTime reports whether replies meet their deadline or miss it in simulated
// time. The machine's own speed then changes nothing.
func (e Experiment) OwnTime() bool { return e.timed || e.Seed != nil }

// Simulation returns the experiment of the robot with that id, or nil if there is
// none. withheld, if not nil, gives what an attacker did to the reply to request k.
func (s *Scenario) Simulation(id string, withheld func(k uint64) (time.Duration, bool)) *robot.Simulation {
	e := s.Experiment
	if !e.OwnTime() && e.AfterStop == 0 {
		return nil
	}
	simulation := &robot.Simulation{AfterStop: e.AfterStop, Instant: !e.timed}
	if e.Seed != nil {
		simulation.Shuffle = e.stream(id, "decoys")
	}
	random := e.stream(id, "network")
	simulation.RoundTrip = func(k uint64) (delay time.Duration, lost bool) {
		if withheld != nil {
			delay, lost = withheld(k)
		}
		jitter, luck := time.Duration((2*random.Float64()-1)*float64(e.Network.Jitter)), random.Float64()
		return delay + e.Network.Delay + jitter, lost || luck < e.Network.Loss
	}
	return simulation
}

// Open returns the plant of the robot with that id. The caller must Stop it. An
// exec plant's standard error goes to stderr. Simulated plants that have one id
// get the same noise.
func (s *Scenario) Open(ctx context.Context, id string, stderr io.Writer) (robot.Plant, error) {
	p, err := s.Plant.open(ctx, s, id, stderr)
	if err != nil {
		return nil, err
	}
	e := s.Experiment
	if simulated, ok := p.(robot.Simulated); ok && (e.noise != nil || e.disturbance != nil) {
		return &disturbed{Simulated: simulated, experiment: e, random: e.stream(id, "noise"), period: s.Period}, nil
	}
	return p, nil
}
