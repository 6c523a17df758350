package scenario

import (
	"context"
	"io"
	"strings"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
	"github.com/veriloop/veriloop/robot/reference"
)

func diffDrivePlant() plantType {
	return plantType{"diffdrive", []string{"wheel_radius", "axle", "lookahead", "max_wheel_speed", "x0"}, func(s *Scenario, n yamlfile.Node) {
		s.Plant.readDrive(n, s.Period.Seconds())
		s.Plant.open, s.Plant.simulated = openDiffDrive, true
	}}
}

func openDiffDrive(_ context.Context, s *Scenario, _ string, _ io.Writer) (robot.Plant, error) {
	return plant.NewDiffDrive(s.Plant.Drive, s.start(), s.Period.Seconds()), nil
}

func kheperaPlant() plantType {
	return plantType{"khepera", append(diffDrivePlant().keys, "port"), func(s *Scenario, n yamlfile.Node) {
		p := &s.Plant
		p.readDrive(n, s.Period.Seconds())
		port := n.Get("port").Text("/dev/rfcomm0")
		if strings.Contains(port, "/") && n.Get("port").Present() { // a device's name, such as COM3, is no path
			port = n.Get("port").Path()
		}
		p.standIn, p.reckons = openDiffDrive, true
		p.open = func(ctx context.Context, s *Scenario, _ string, _ io.Writer) (robot.Plant, error) {
			return plant.OpenKhepera(ctx, port, s.Plant.Drive, s.start())
		}
	}}
}

func (p *Plant) readDrive(n yamlfile.Node, period float64) {
	k := plant.KheperaIV()
	p.steerByB(plant.Drive{
		WheelRadius: n.Get("wheel_radius").Positive(k.WheelRadius), Axle: n.Get("axle").Positive(k.Axle),
		Lookahead: n.Get("lookahead").Positive(k.Lookahead), MaxWheelSpeed: n.Get("max_wheel_speed").Positive(k.MaxWheelSpeed),
	}, period)
	if n.Get("x0").Present() {
		p.X0 = vector(n.Get("x0"), 3)
	}
}

// steerByB makes the plant a wheeled robot, of which the law sees point B.
func (p *Plant) steerByB(d plant.Drive, period float64) {
	p.Drive = d
	p.inputs, p.outputs = 2, 2
	p.Model = plant.Model{A: diagonal([]float64{1, 1}), B: diagonal([]float64{period, period}), C: diagonal([]float64{1, 1})}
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
