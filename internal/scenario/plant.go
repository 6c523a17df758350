package scenario

import (
	"context"
	"io"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
	"github.com/veriloop/veriloop/robot/plant/device"
	"github.com/veriloop/veriloop/shared/bgv"
)

// maxSignals bounds a plant's inputs, and likewise its outputs. Whether the scheme
// can carry the law for so many is checked with the law.
const maxSignals = bgv.MaxRows

// plantTypes lists the values of plant.type. The first is the default.
func plantTypes() []plantType {
	return []plantType{diffDrivePlant(), linearPlant(), execPlant(), kheperaPlant(), transferPlant(), odePlant(), modbusPlant(), mqttPlant(), rosPlant()}
}

// A plantType is all that one value of plant.type brings.
type plantType struct {
	name string
	keys []string                       // besides those that every plant has
	read func(*Scenario, yamlfile.Node) // fills in the scenario's Plant
}

// An opener opens the plant of s for the robot with that id. A program's standard
// error goes to stderr.
type opener func(ctx context.Context, s *Scenario, id string, stderr io.Writer) (robot.Plant, error)

// A Plant describes the machine. Whatever its type does not say takes the safe
// side: it is one real machine, with no model, that moves in real time.
type Plant struct {
	Type  string
	Drive plant.Drive    // of a wheeled robot
	Model plant.Model    // discrete, if it is linear; for a wheeled robot, that of point B
	X0    []float64      // nil for a wheeled robot that starts on its path
	Range control.Bounds // of a y that is to be believed

	open            opener
	standIn         opener         // of a real plant's simulation, or nil
	continuous      *plant.Model   // what Model was sampled from, or nil
	lags            []plant.Lag    // of each input of the model; nil if those are the plant's, with no dead time
	device          *device.Config // of a plant that is made of points, or nil
	inputs, outputs int            // or unknown

	simulated bool
	program   bool // each robot starts a copy, which may be a simulator
	steered   bool // it is wheeled, but takes a speed and a turn rate
	reckons   bool // it knows where it is only from where it started
}

// Wheeled reports whether the plant's state is a pose.
func (p Plant) Wheeled() bool { return p.Drive != plant.Drive{} }

// KnowsWheels reports whether the plant tells the speeds of its two wheels.
func (p Plant) KnowsWheels() bool { return p.Wheeled() && !p.steered }

// Simulated reports whether the plant surely moves nothing real.
func (p Plant) Simulated() bool { return p.simulated }

// Outside reports whether the plant is a simulator in a process of its own.
func (p Plant) Outside() bool { return p.simulated && p.program }

// Device reports whether the plant is surely one real machine, which neither
// serves several robots nor moves faster than real time.
func (p Plant) Device() bool { return !p.simulated && !p.program }

func (s *Scenario) readPlant(n yamlfile.Node) {
	t := choose(n.Get("type"), plantTypes(), func(t plantType) string { return t.name })
	s.Plant = Plant{Type: t.name, inputs: unknown, outputs: unknown}
	t.read(s, n.Keys(slices.Concat([]string{"type"}, t.keys, []string{"y_min", "y_max", "noise", "disturbance"})...))
}

// readRange comes after the controller, which may be all that gives the length of y.
func (s *Scenario) readRange(n yamlfile.Node) {
	s.Plant.Range = readBounds(n, "y", s.Law.Shape().Measurements)
}

// choose returns the entry of a table that n names, or else the first.
func choose[T any](n yamlfile.Node, table []T, nameOf func(T) string) T {
	var names []string
	for _, entry := range table {
		names = append(names, nameOf(entry))
	}
	return table[max(slices.Index(names, n.Choice(names...)), 0)]
}

// Modelled returns the scenario with a simulation in place of a real plant. It
// reports false if there is none.
func (s *Scenario) Modelled() (*Scenario, bool) {
	m := *s
	if p := &m.Plant; p.standIn != nil {
		p.open, p.simulated = p.standIn, true
	}
	return &m, m.Plant.simulated
}
