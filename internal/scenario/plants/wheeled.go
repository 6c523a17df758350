package plants

import (
	"context"
	"strings"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

func diffDrivePlant() plantType {
	return plantType{"diffdrive", []string{"wheel_radius", "axle", "lookahead", "max_wheel_speed", "x0"}, func(s *reader, n yamlfile.Node) {
		readDrive(&s.Plant, n, s.Period.Seconds())
		s.Plant.Open, s.Plant.Simulated = openDiffDrive, true
	}}
}

func openDiffDrive(_ context.Context, r *plan.Robot, _ plan.Opening) (robot.Plant, error) {
	return plant.NewDiffDrive(r.Plant.Drive, r.Start(), r.Period.Seconds()), nil
}

func kheperaPlant() plantType {
	return plantType{"khepera", append(diffDrivePlant().keys, "port"), func(s *reader, n yamlfile.Node) {
		p := &s.Plant
		readDrive(p, n, s.Period.Seconds())
		port := n.Get("port").Text("/dev/rfcomm0")
		if strings.Contains(port, "/") && n.Get("port").Present() { // a device's name, such as COM3, is no path
			port = n.Get("port").Path()
		}
		p.StandIn, p.Reckons = openDiffDrive, true
		p.Open = func(ctx context.Context, r *plan.Robot, _ plan.Opening) (robot.Plant, error) {
			return plant.OpenKhepera(ctx, port, r.Plant.Drive, r.Start())
		}
	}}
}

func readDrive(p *plan.Plant, n yamlfile.Node, period float64) {
	k := plant.KheperaIV()
	steerByB(p, plant.Drive{
		WheelRadius: n.Get("wheel_radius").Positive(k.WheelRadius), Axle: n.Get("axle").Positive(k.Axle),
		Lookahead: n.Get("lookahead").Positive(k.Lookahead), MaxWheelSpeed: n.Get("max_wheel_speed").Positive(k.MaxWheelSpeed),
	}, period)
	if n.Get("x0").Present() {
		p.X0 = values.Vector(n.Get("x0"), 3)
	}
}

// steerByB makes the plant a wheeled robot, of which the law sees point B.
func steerByB(p *plan.Plant, d plant.Drive, period float64) {
	p.Drive = d
	p.Inputs, p.Outputs = 2, 2
	p.Model = plant.Model{A: matrix.Diagonal([]float64{1, 1}), B: matrix.Diagonal([]float64{period, period}), C: matrix.Diagonal([]float64{1, 1})}
}
