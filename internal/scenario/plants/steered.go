package plants

import (
	"context"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

// readBase makes the plant that open gives the scenario's own, or with the key
// wheeled the base of a wheeled robot.
func (s *reader) readBase(wheeled yamlfile.Node, open func(context.Context, *plan.Robot, plan.Opening) (plant.Base, error)) {
	steering, steered := s.readSteering(wheeled)
	s.Plant.Open = func(ctx context.Context, r *plan.Robot, o plan.Opening) (robot.Plant, error) {
		base, err := open(ctx, r, o)
		if err == nil && steered {
			return plant.NewWheeled(base, steering), nil
		}
		return base, err
	}
}

// readSteering's defaults are those of a TurtleBot3 Burger.
func (s *reader) readSteering(n yamlfile.Node) (steering plant.Steering, wheeled bool) {
	if !isWheeled(n) {
		return steering, false
	}
	steering = plant.Steering{Lookahead: 0.1, MaxSpeed: 0.22, MaxTurn: 2.8}
	if n.IsMapping() {
		n.Keys("lookahead", "max_speed", "max_turn")
		steering = plant.Steering{
			Lookahead: n.Get("lookahead").Positive(steering.Lookahead),
			MaxSpeed:  n.Get("max_speed").Positive(steering.MaxSpeed),
			MaxTurn:   n.Get("max_turn").Positive(steering.MaxTurn),
		}
	}
	p := &s.Plant
	if (p.Outputs != plan.Unknown && p.Outputs != 3) || (p.Inputs != plan.Unknown && p.Inputs != 2) {
		n.Failf("needs a plant that gives three values, x, y and theta, and takes two, the speed and the turn rate")
	}
	// Its model is a robot on two wheels that reach their limit at either of the two.
	steerByB(p, plant.Drive{
		WheelRadius: 1, Axle: 2 * steering.MaxSpeed / steering.MaxTurn, Lookahead: steering.Lookahead, MaxWheelSpeed: steering.MaxSpeed,
	}, s.Period.Seconds())
	p.StandIn, p.Steered = openDiffDrive, true
	return steering, true
}

func isWheeled(n yamlfile.Node) bool { return n.IsMapping() || n.Bool(false) }
