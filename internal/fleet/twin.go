package fleet

import (
	"context"
	"errors"

	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A twin runs the unquantised law in the clear on a second simulated plant, with
// the same noise. It only watches: nothing of it reaches the verifier or the real
// loop.
type twin struct {
	plant      robot.Simulated
	law        *law.Staged
	xc, acting []float64
	hold       bool
	failed     bool // its signals have left the range of numbers
}

func newTwin(ctx context.Context, s *scenario.Scenario, id string) (*twin, error) {
	p, err := s.Open(ctx, id, nil)
	simulated, ok := p.(robot.Simulated)
	if !ok {
		return nil, errors.Join(err, errors.New("only a simulated plant has a twin"))
	}
	return &twin{plant: simulated, law: s.Law, xc: s.InitialState, acting: make([]float64, s.Law.Shape().Inputs), hold: s.HoldOnMiss}, nil
}

// follow takes the step that the real loop took, with its miss or its delay, so
// that only quantising or a cheat can set them apart. It returns its own y and u.
func (t *twin) follow(ctx context.Context, s robot.Step) (y, u []float64) {
	y, err := t.plant.Measure(ctx)
	switch u = make([]float64, len(t.acting)); {
	case err != nil:
	case s.Verdict == robot.StepMissed && t.hold:
		u = t.acting
	case s.Verdict == robot.StepOK:
		in := law.Signals{XC: t.xc, R: s.R, Y: y}
		if p, ok := t.plant.(robot.Limited); ok {
			in.Limit = p.Limiter()
		}
		var out law.Output
		out, err = t.law.Clear(in)
		t.xc, u = out.Next, out.U
	}
	if t.failed = t.failed || err != nil || t.plant.ApplyLate(ctx, t.acting, u, s.Delay) != nil; t.failed {
		return nil, nil
	}
	t.acting = u
	return y, u
}
