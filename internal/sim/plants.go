package sim

import (
	"context"
	"sync"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
)

// Plants opens the plants of one run. Robots with a part of a world get the same one, which
// waits only for the parts that are open: so open all before any is given an input.
//
// The zero value is ready for use, and is safe for concurrent use.
type Plants struct {
	mu    sync.Mutex
	world *world
}

// Open returns a robot's plant, with the experiment's noise and disturbance if it is
// simulated. Plants that have one id get the same noise. The caller must Stop it.
func (all *Plants) Open(ctx context.Context, r *plan.Robot, o plan.Opening) (robot.Plant, error) {
	open := r.Plant.Open
	if r.Plant.Part != nil {
		open = all.openPart
	}
	p, err := open(ctx, r, o)
	if err != nil {
		return nil, err
	}
	e := r.Experiment
	simulated, ok := p.(robot.Simulated)
	if !ok || (e.Noise == nil && e.Disturbance == nil) {
		return p, nil
	}
	return &disturbed{Simulated: simulated, experiment: e, random: e.Stream(r.ID, "noise"), period: r.Period}, nil
}

// Open is [Plants.Open] for a run of one robot.
func Open(ctx context.Context, r *plan.Robot, o plan.Opening) (robot.Plant, error) {
	return new(Plants).Open(ctx, r, o)
}

func (all *Plants) openPart(ctx context.Context, r *plan.Robot, o plan.Opening) (_ robot.Plant, err error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.world != nil {
		if p := all.world.join(r.Plant.Part, false); p != nil {
			return p, nil
		}
	}
	if all.world, err = openWorld(ctx, r, o); err != nil {
		return nil, err
	}
	return all.world.join(r.Plant.Part, true), nil
}

// WorldOutputs returns all outputs of the world at the last measurement of p, or nil if p is
// no part of one.
func WorldOutputs(p robot.Plant) []float64 {
	if d, ok := p.(*disturbed); ok {
		p = d.Simulated
	}
	if part, ok := p.(*part); ok {
		return part.seen
	}
	return nil
}
