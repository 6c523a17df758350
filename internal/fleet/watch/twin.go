package watch

import (
	"context"

	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// A twin runs the unquantised law in the clear on a second simulated plant, with
// the same noise. It takes each step as the real loop took it, with its miss or its
// delay, so that only quantising or a cheat can set them apart.
type twin struct {
	loop  *sim.Loop
	err   error // once its plant has failed, or its signals have left the range of numbers
	quiet bool  // its end needs no warning, or has had one
}

// warning says once that an outside simulator's twin has failed.
func (t *twin) warning(ctx context.Context) string {
	if t.err == nil || t.quiet || ctx.Err() != nil {
		return ""
	}
	t.quiet = true
	return "the twin failed, so the run is compared with it only up to here: " + t.err.Error()
}

func (t *twin) share(ctx context.Context, s robot.Step) {
	if t.err == nil {
		t.fail(t.loop.Share(ctx, s))
	}
}

// follow ends the period, and returns the twin's own y and u.
func (t *twin) follow(ctx context.Context, s robot.Step) (y, u []float64) {
	if t.err != nil {
		return nil, nil
	}
	row, err := t.loop.Act(ctx, s)
	if err != nil {
		t.fail(err)
		return nil, nil
	}
	return row.Y, row.U
}

// fail ends the twin, unless err is nil.
func (t *twin) fail(err error) {
	if err != nil {
		t.err = err
		t.loop.Stop()
	}
}
