package plants

import (
	"time"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant"
)

// maxDeadTime bounds a delay, in periods.
const maxDeadTime = 100_000

// readDelay reads one dead time.
func (s *reader) readDelay(n yamlfile.Node) time.Duration {
	delay := n.Duration(0)
	if delay/s.Period > maxDeadTime {
		n.Failf("is %d periods, and the limit is %d", delay/s.Period, maxDeadTime)
		return 0
	}
	// A period such as 1/3 s is itself rounded.
	if whole := delay.Round(s.Period); (delay - whole).Abs() <= s.Period/1e6 {
		return whole
	}
	return delay
}

// delayInputs adds the dead times in n to those that a model has.
func (s *reader) delayInputs(n yamlfile.Node, p *plan.Plant) {
	if n.Err() != nil || !n.Present() {
		return
	}
	items := values.OneOrEach(n, p.Inputs, "input")
	if n.Err() != nil {
		return
	}
	p.Lags = p.EachLag()
	for i, lag := range p.Lags {
		p.Lags[i].Delay += s.readDelay(items[lag.Input])
	}
}

// A delayable plant is a simulation that can have a dead time.
type delayable interface {
	robot.Plant
	Delayed(plant.DeadTime) (*plant.Delayed, error)
}

// withDeadTime returns the robot's plant, given its model.
func withDeadTime(r *plan.Robot, model delayable) (robot.Plant, error) {
	p := r.Plant
	if p.Lags == nil {
		return model, nil
	}
	return model.Delayed(plant.DeadTime{Lags: p.Lags, Period: r.Period, Before: r.SafeInput})
}
