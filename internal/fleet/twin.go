package fleet

import (
	"context"

	"github.com/veriloop/veriloop/internal/fleet/scenario"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A twin runs the unquantised law in the clear on a second simulated plant. It
// only watches: nothing of it reaches the verifier or the real loop.
type twin struct {
	plant    robot.Plant
	law      *law.Staged
	xc, held []float64
	hold     bool
	failed   bool // its signals have left the range of numbers
}

func newTwin(ctx context.Context, s *scenario.Scenario) (*twin, error) {
	p, err := s.Open(ctx, "twin", nil)
	return &twin{
		plant: p, law: s.Law, xc: s.InitialState,
		held: make([]float64, s.Law.Shape().Inputs), hold: s.HoldOnMiss,
	}, err
}

// follow takes the step that the real loop took, misses included, so that only
// quantising or a cheat can set them apart. It returns its own y and u.
func (t *twin) follow(ctx context.Context, s robot.Step) (y, u []float64) {
	y, err := t.plant.Measure(ctx)
	if u = t.held; err == nil && s.Verdict == robot.StepOK {
		in := law.Signals{XC: t.xc, R: s.R, Y: y}
		if p, ok := t.plant.(robot.Limited); ok {
			in.Limit = p.Limiter()
		}
		var out law.Output
		out, err = t.law.Clear(in)
		if t.xc, u = out.Next, out.U; t.hold {
			t.held = u
		}
	}
	if t.failed = t.failed || err != nil || t.plant.Apply(ctx, u) != nil; t.failed {
		return nil, nil
	}
	return y, u
}
