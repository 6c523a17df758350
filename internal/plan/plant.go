package plan

import (
	"context"
	"io"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
	"github.com/veriloop/veriloop/robot/plant/device"
	"github.com/veriloop/veriloop/robot/reference"
)

// Unknown is a length that nothing has fixed.
const Unknown = -1

// An Opener opens a robot's plant. The caller must Stop it.
type Opener func(ctx context.Context, r *Robot, o Opening) (robot.Plant, error)

// An Opening is what a plant that is a program must be told besides.
type Opening struct {
	Stderr io.Writer // for its messages, or nil
	Twin   bool      // it is the second one, under the law in the clear
}

// A Plant describes the machine. Whatever its type does not say takes the safe
// side: it is one real machine, with no model, that moves in real time.
type Plant struct {
	Type            string
	Inputs, Outputs int            // or Unknown
	Range           control.Bounds // of a y that is to be believed
	SetPoints       control.Bounds // likewise, of an operator's r
	Open            Opener
	StandIn         Opener // of a real plant's simulation, or nil

	Drive      plant.Drive    // of a wheeled robot
	Model      plant.Model    // discrete, if it is linear; for a wheeled robot, that of point B
	Continuous *plant.Model   // what Model was sampled from, or nil
	Lags       []plant.Lag    // of each input of the model; nil if those are the plant's, with no dead time
	X0         []float64      // nil for a wheeled robot that starts on its path
	Device     *device.Config // of a plant that is made of points, or nil
	Part       *Part          // of a world, which package sim opens; or nil

	Simulated bool // it surely moves nothing real
	Program   bool // each robot starts a copy, which may be a simulator
	Steered   bool // it is wheeled, but takes a speed and a turn rate
	Reckons   bool // it knows where it is only from where it started
}

// Wheeled reports whether the plant's state is a pose.
func (p Plant) Wheeled() bool { return p.Drive != plant.Drive{} }

// KnowsWheels reports whether the plant tells the speeds of its two wheels.
func (p Plant) KnowsWheels() bool { return p.Wheeled() && !p.Steered }

// Outside reports whether the plant is a simulator in a process of its own.
func (p Plant) Outside() bool {
	if p.Part != nil {
		return p.Part.World.Plant.Outside()
	}
	return p.Simulated && p.Program
}

// IsDevice reports whether the plant is surely one real machine, which neither
// serves several robots nor moves faster than real time.
func (p Plant) IsDevice() bool { return !p.Simulated && !p.Program }

func (p Plant) risk() int {
	switch {
	case p.IsDevice():
		return 2
	case !p.Simulated:
		return 1
	}
	return 0
}

// SimulatorHint ends the refusal of an experiment on a real plant. It is empty unless
// the plant is a program.
func (p Plant) SimulatorHint() string {
	if !p.Program {
		return ""
	}
	return "\nhint: if the program moves nothing real, give plant.simulated: true"
}

// Modelled returns the robot with a simulation in place of a real plant. It reports
// false if there is none.
func (r *Robot) Modelled() (*Robot, bool) {
	m := *r
	if p := &m.Plant; p.StandIn != nil {
		p.Open, p.Simulated = p.StandIn, true
	}
	return &m, m.Plant.Simulated
}

// Equipment returns the description of a plant that is made of points. It reports
// false for any other.
func (r *Robot) Equipment() (device.Config, bool) {
	if r.Plant.Device == nil {
		return device.Config{}, false
	}
	c := *r.Plant.Device
	c.SafeInput, c.Wait = r.SafeInput, r.SampleTimeout != 0
	return c, true
}

// Start returns where a wheeled robot starts.
func (r *Robot) Start() reference.Pose {
	var p reference.Pose
	if x := r.Plant.X0; x != nil {
		p = reference.Pose{X: x[0], Y: x[1], Theta: x[2]}
	} else if r.Reference.Poses != nil {
		p = r.Reference.Poses[0]
	}
	return reference.Pose{X: p.X + r.Reference.shift.X, Y: p.Y + r.Reference.shift.Y, Theta: p.Theta}
}
