package fleet

import (
	"context"
	"errors"

	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A twin runs the unquantised law in the clear on a second simulated plant, with
// the same noise. It takes each step as the real loop took it, with its miss or its
// delay, so that only quantising or a cheat can set them apart.
type twin struct {
	loop   *sim.Loop
	sensed *law.Signals // of the period under way, or nil
	err    error        // once its plant has failed, or its signals have left the range of numbers
	quiet  bool         // its end needs no warning, or has had one
}

func newTwin(ctx context.Context, s *scenario.Scenario, id string) (*twin, error) {
	second := *s
	second.Experiment.Twin = true
	p, err := second.Open(ctx, id, nil)
	if err != nil {
		return nil, err
	}
	simulated, ok := p.(robot.Simulated)
	if !ok {
		return nil, errors.Join(errors.New("only a simulated plant has a twin"), p.Stop())
	}
	return &twin{loop: sim.NewLoop(s.Config(nil), simulated), quiet: !s.Plant.Outside()}, nil
}

// stop does nothing if t is nil.
func (t *twin) stop() {
	if t != nil {
		_ = t.loop.Stop() // nothing real has moved
	}
}

// warning says once that an outside simulator's twin has failed.
func (t *twin) warning(ctx context.Context) string {
	if t.err == nil || t.quiet || ctx.Err() != nil {
		return ""
	}
	t.quiet = true
	return "the twin failed, so the run is compared with it only up to here: " + t.err.Error()
}

// sense returns the twin's signals for the period of s, or nil if it has failed.
func (t *twin) sense(ctx context.Context, s robot.Step) *law.Signals {
	if t.err == nil && t.sensed == nil {
		t.sensed = new(law.Signals)
		*t.sensed, t.err = t.loop.Sense(ctx, s)
	}
	if t.err != nil {
		return nil
	}
	return t.sensed
}

// follow ends the period, and returns the twin's own y and u.
func (t *twin) follow(ctx context.Context, s robot.Step, evaluate sim.Evaluation) (y, u []float64) {
	in := t.sense(ctx, s)
	if in == nil {
		return nil, nil
	}
	var out law.Output
	out, t.err = t.loop.Act(ctx, *in, s, evaluate)
	t.sensed = nil
	if t.err != nil {
		return nil, nil
	}
	return in.Y, out.U
}
