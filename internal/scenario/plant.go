package scenario

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
	"github.com/veriloop/veriloop/robot/reference"
	"github.com/veriloop/veriloop/shared/wire"
)

// A PlantType is the value of plant.type.
type PlantType string

// The types of plant.
const (
	DiffDrive PlantType = "diffdrive"
	Linear    PlantType = "linear"
	Exec      PlantType = "exec"
	Khepera   PlantType = "khepera"
	Transfer  PlantType = "tf"
	ODE       PlantType = "ode"
)

// maxPlantStates bounds a simulated linear plant.
const maxPlantStates = 1024

// A Plant describes the machine. Which fields count depends on Type.
type Plant struct {
	Type    PlantType
	Drive   plant.Drive
	Port    string
	Model   plant.Model // discrete; for a wheeled robot, that of point B
	X0      []float64   // nil for a wheeled robot that starts on its path
	Program plant.Program

	dynamics        plant.Dynamics
	continuous      *plant.Model // what Model was sampled from, or nil
	inputs, outputs int          // or unknown
}

// Wheeled reports whether the plant's state is a pose.
func (p Plant) Wheeled() bool { return p.Type == DiffDrive || p.Type == Khepera }

// Simulated reports whether the plant surely moves nothing real.
func (p Plant) Simulated() bool {
	return slices.Contains([]PlantType{DiffDrive, Linear, Transfer, ODE}, p.Type)
}

func (s *Scenario) readPlant(n yamlfile.Node) {
	driveKeys := []string{"type", "wheel_radius", "axle", "lookahead", "max_wheel_speed", "x0"}
	keys := map[PlantType][]string{
		DiffDrive: driveKeys,
		Khepera:   append(slices.Clone(driveKeys), "port"),
		Linear:    {"type", "A", "B", "C", "D", "x0", "continuous"},
		Transfer:  {"type", "num", "den", "continuous"},
		ODE:       {"type", "dx", "y", "x0", "inputs"},
		Exec:      {"type", "command", "timeout", "inputs", "outputs"},
	}
	p := &s.Plant
	p.Type = PlantType(n.Get("type").Choice(string(DiffDrive), string(Linear), string(Exec), string(Khepera), string(Transfer), string(ODE)))
	n.Keys(append(keys[p.Type], "noise", "disturbance")...)
	switch p.Type {
	case DiffDrive, Khepera:
		p.readDrive(n, s.Period.Seconds())
	case Linear:
		p.readLinear(n, s.Period.Seconds())
	case Transfer:
		s.readTransferPlant(n)
	case ODE:
		p.readODE(n)
	case Exec:
		p.readExec(n)
	}
}

func (p *Plant) readDrive(n yamlfile.Node, period float64) {
	k := plant.KheperaIV()
	p.Drive = plant.Drive{
		WheelRadius: n.Get("wheel_radius").Positive(k.WheelRadius), Axle: n.Get("axle").Positive(k.Axle),
		Lookahead: n.Get("lookahead").Positive(k.Lookahead), MaxWheelSpeed: n.Get("max_wheel_speed").Positive(k.MaxWheelSpeed),
	}
	p.inputs, p.outputs = 2, 2
	p.Model = plant.Model{A: diagonal([]float64{1, 1}), B: diagonal([]float64{period, period}), C: diagonal([]float64{1, 1})}
	if n.Get("x0").Present() {
		p.X0 = vector(n.Get("x0"), 3)
	}
	if p.Type == Khepera {
		// Device names, such as COM3, are not paths from the file.
		if p.Port = n.Get("port").Text("/dev/rfcomm0"); strings.Contains(p.Port, "/") && n.Get("port").Present() {
			p.Port = n.Get("port").Path()
		}
	}
}

func (p *Plant) readLinear(n yamlfile.Node, period float64) {
	states := unknown
	p.inputs, p.outputs = unknown, unknown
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
	if p.X0 = vector(n.Get("x0"), states); max(p.inputs, p.outputs) > wire.MaxRows {
		n.Failf("has %d inputs and %d outputs, and the limit is %d", p.inputs, p.outputs, wire.MaxRows)
	} else if n.Get("continuous").Bool(false) {
		p.sample(n, period)
	}
}

// sample reads the model as continuous, and discretises it.
func (p *Plant) sample(n yamlfile.Node, period float64) {
	var err error
	p.continuous = new(p.Model)
	p.Model, err = p.Model.Discretise(period)
	n.Fail(err)
}

func (s *Scenario) readTransferPlant(n yamlfile.Node) {
	t, continuous := s.readTransfer(n)
	if t.D != 0 {
		n.Failf("num must have a lower degree than den, since y is measured before u is known")
	}
	if n.Err() != nil {
		return
	}
	p := &s.Plant
	p.Model = plant.Model{A: t.A, B: slices.Collect(slices.Chunk(t.B, 1)), C: [][]float64{t.C}}
	if p.X0, p.inputs, p.outputs = make([]float64, len(t.B)), 1, 1; continuous {
		p.sample(n, s.Period.Seconds())
	}
}

func (p *Plant) readExec(n yamlfile.Node) {
	command := n.Get("command").Required()
	p.Program = plant.Program{Dir: command.Dir(), Timeout: n.Get("timeout").Duration(0)}
	for _, word := range command.Items() {
		p.Program.Command = append(p.Program.Command, word.Argument())
	}
	if len(p.Program.Command) == 0 || p.Program.Command[0] == "" || !command.IsList() {
		command.Failf("must list a program and its arguments, as in [python3, plant.py]")
	}
	p.inputs, p.outputs = n.Get("inputs").Int(unknown, 1, wire.MaxRows), n.Get("outputs").Int(unknown, 1, wire.MaxRows)
}

func (s *Scenario) start() reference.Pose {
	var p reference.Pose
	if x := s.Plant.X0; x != nil {
		p = reference.Pose{X: x[0], Y: x[1], Theta: x[2]}
	} else if s.Reference.poses != nil {
		p = s.Reference.poses[0]
	}
	return reference.Pose{X: p.X + s.Reference.shift.X, Y: p.Y + s.Reference.shift.Y, Theta: p.Theta}
}

func (s *Scenario) open(ctx context.Context, id string, stderr io.Writer) (robot.Plant, error) {
	switch p := s.Plant; p.Type {
	case ODE:
		return plant.NewODE(p.dynamics, p.X0, s.Period.Seconds())
	case Linear, Transfer:
		return plant.NewSampled(*cmp.Or(p.continuous, &p.Model), p.continuous != nil, p.X0, s.Period.Seconds())
	case Khepera:
		return plant.OpenKhepera(ctx, p.Port, p.Drive, s.start())
	case Exec:
		p.Program.Stderr = stderr
		p.Program.Env = []string{"VERILOOP_ROBOT=" + id, fmt.Sprint("VERILOOP_PERIOD=", s.Period.Seconds())}
		return plant.StartExec(p.Program)
	default:
		return plant.NewDiffDrive(p.Drive, s.start(), s.Period.Seconds()), nil
	}
}
