package robot

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

// Run controls the plant until the steps are done, ctx ends, or something goes
// wrong. However it ends, a panic included, it stops the plant first.
func Run(ctx context.Context, c Config, p Plant, t Transport) Result {
	l := &loop{Config: c, plant: p, cloud: exchange{transport: t}, status: announcer{transport: t}}
	defer l.stop(nil)
	l.end(l.run(ctx))
	return l.result
}

// An ending is a reason to leave the loop.
type ending struct {
	outcome Outcome
	reason  string
}

func (e *ending) Error() string { return e.reason }

// failure blames err, unless it comes from ctx ending.
func failure(ctx context.Context, err error) *ending {
	if ctx.Err() != nil {
		return &ending{outcome: Interrupted}
	}
	return &ending{Failed, err.Error()}
}

func (l *loop) run(ctx context.Context) *ending {
	if err := l.setUp(ctx); err != nil {
		return failure(ctx, err)
	}
	if end := l.connect(ctx); end != nil {
		return end
	}
	if l.BeforeStart != nil {
		l.BeforeStart(ctx)
	}
	l.tick = time.Now()
	if !l.Epoch.IsZero() {
		l.tick = l.tick.Add((l.Epoch.Sub(l.tick)%l.Period + l.Period) % l.Period)
	}
	for {
		// After the last step too: its input has a period to act.
		if !l.Fast {
			sleepUntil(ctx, l.tick)
		}
		switch {
		case l.Steps > 0 && l.result.Steps == l.Steps:
			return &ending{outcome: Completed}
		case ctx.Err() != nil:
			return &ending{outcome: Interrupted}
		}
		if end := l.step(ctx); end != nil {
			return end
		}
	}
}

func (l *loop) setUp(ctx context.Context) error {
	if (l.Law == nil) == (l.Staged == nil) || l.Period <= 0 || l.Steps < 0 {
		return errors.New("a robot needs either Law or Staged, a positive period, and steps from 0")
	}
	if l.Deadline < 0 || l.Deadline > l.Period {
		return errors.New("the deadline must lie within the period")
	}
	if err := l.admitSimulation(); err != nil {
		return err
	}
	if l.Law != nil {
		l.Staged = l.Law.Staged()
	}
	shape := l.Staged.Shape()
	if l.xc = slices.Clone(l.InitialState); l.xc == nil {
		l.xc = make([]float64, shape.States)
	}
	l.stages, l.held, l.acting = len(l.Staged.Stages()), l.safeInput(), l.safeInput()
	return l.cloud.setUp(ctx, l.Config)
}

func (l *loop) connect(ctx context.Context) *ending {
	waiting := ctx
	if l.LinkTimeout > 0 {
		var cancel context.CancelFunc
		waiting, cancel = context.WithTimeout(ctx, l.LinkTimeout)
		defer cancel()
	}
	err := l.cloud.transport.Listen(waiting, l.cloud.inbox.deliver)
	switch {
	case ctx.Err() != nil:
		return &ending{outcome: Interrupted}
	case err != nil:
		return &ending{LinkLost, err.Error()}
	}
	if err = l.cloud.introduce(ctx, l.Staged.Distinct(), l.LinkTimeout, l.announce); err == nil {
		return nil
	}
	end, blamed := errors.AsType[*ending](err)
	if !blamed {
		return failure(ctx, err)
	}
	if end.outcome == Refused {
		l.result.HaltedAt = new(uint64)
	}
	return end
}

func (l *loop) end(e *ending) {
	l.stop(e)
	r := &l.result
	r.Outcome, r.Reason, r.Ignored = e.outcome, e.reason, l.cloud.inbox.ignoredCount()
	if l.stopErr != nil {
		if r.Reason != "" {
			r.Reason += "; "
		}
		r.Reason += fmt.Sprint("the plant did not confirm the stop: ", l.stopErr)
		if r.Outcome != Tampered {
			r.Outcome = Failed
		}
	}
	l.cloud.transport.Announce(wire.Status{State: string(r.Outcome), K: max(l.k, 1) - 1, Missed: r.Missed, Reason: publicReasons[r.Outcome]})
}
