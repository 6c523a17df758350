package robot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

const slowMeasurement = "a measurement was not ready by the deadline"

// A loop is the state of one run.
type loop struct {
	Config
	plant     Plant
	simulated Simulated // the plant, or nil
	cloud     exchange
	status    announcer
	stages    int

	k          uint64 // of the next period
	skipped    int    // periods that passed while the loop was held up
	xc         []float64
	acting     []float64 // the input last commanded
	held       []float64 // the input during a miss
	moved      bool      // BeforeMove has been called
	tick       time.Time // when the next period is due
	unanswered int       // misses in a row
	silent     time.Time // when the first of them began
	result     Result
	stopped    bool
	stopErr    error
}

// step runs one period and commands the plant. It returns nil to go on.
func (l *loop) step(ctx context.Context) *ending {
	t := l.begin()
	if err := l.sample(ctx, t); err != nil {
		return failure(ctx, err)
	}
	out, err := l.decide(ctx, t)
	end, blamed := errors.AsType[*ending](err)
	u := l.held
	switch {
	case blamed:
		t.Verdict, l.result.HaltedAt = Verdict(end.outcome), new(t.K) // they share these two names
	case ctx.Err() != nil, err != nil && !errors.Is(err, errMissed):
		return failure(ctx, err)
	// If the process was paused, even a true answer may be too old to use.
	case err != nil, t.commanded, l.Simulation == nil && time.Since(t.deadline) > l.Period:
		t.Verdict, end = StepMissed, l.miss(t)
	default:
		t.Verdict, u, t.Next, t.Warning = StepOK, out.U, out.Next, cmp.Or(t.Warning, out.Warning)
	}

	if end != nil {
		u = l.safeInput()
	}
	if end != nil && l.afterStop() == 0 {
		l.stop(end)
		t.U, t.Latency = u, time.Since(t.began)
	} else if err := l.command(ctx, t, u); err != nil && end == nil {
		return failure(ctx, err)
	}
	l.record(t)
	if t.Verdict == StepOK {
		l.advance(ctx, t)
	} else if end != nil {
		l.coast(ctx)
	}
	return end
}

func (l *loop) sample(ctx context.Context, t *turn) error {
	y, err := l.measure(ctx, t)
	if err != nil {
		return err
	}
	t.K, t.Index, t.XC, t.Y = l.k, l.position(), l.xc, slices.Clone(y)
	l.k++
	if t.R = make([]float64, l.Staged.Shape().References); l.Reference != nil {
		t.R = slices.Clone(l.Reference(t.Index))
	}
	if p, ok := l.plant.(interface{ State() []float64 }); ok {
		t.State = slices.Clone(p.State())
	}
	if p, ok := l.plant.(interface{ Warning() string }); ok {
		t.Warning = cmp.Or(t.Warning, p.Warning())
	}
	if p, ok := l.plant.(Limited); ok {
		t.Limit = p.Limiter()
	}
	return nil
}

// measure returns y. If that takes until the deadline, the period is a miss: the
// plant gets its input for one at once, and y is only for the record.
func (l *loop) measure(ctx context.Context, t *turn) ([]float64, error) {
	// A plant may take its time to start, as long as it has had no input.
	unhurried := l.Fast || l.simulated != nil || l.k == 0
	limited := ctx
	if l.Deadline > 0 && !unhurried {
		var cancel context.CancelFunc
		limited, cancel = context.WithDeadline(ctx, t.deadline)
		defer cancel()
	}
	y, err := l.plant.Measure(limited)
	if errors.Is(err, context.DeadlineExceeded) && limited.Err() != nil && ctx.Err() == nil {
		if err := l.command(ctx, t, l.held); err != nil {
			return nil, err
		}
		y, err = l.plant.Measure(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("measuring: %w", err)
	}
	switch now := time.Now(); {
	case unhurried && (l.Fast || now.Sub(t.began) > l.deadline()/2):
		l.schedule(t, now)
	case !unhurried && !now.Before(t.deadline):
		t.Warning = slowMeasurement
	}
	return y, nil
}

// evaluate takes the law through its stages. Its errors are those of multiply.
func (l *loop) evaluate(ctx context.Context, t *turn) (law.Output, error) {
	ctx, cancel := context.WithDeadline(ctx, t.giveUp)
	defer cancel()
	out, err := l.Staged.Step(t.Signals(), func(index int, stage *law.Law, column []float64) ([]float64, error) {
		if ctx.Err() != nil {
			return nil, errMissed
		}
		k := t.K*uint64(l.stages) + uint64(index)
		z, err := l.cloud.multiply(ctx, trip{k, stage, column, l.announce, func() bool { return l.arrives(t, k) }})
		if end, blamed := errors.AsType[*ending](err); blamed && l.stages > 1 {
			end.reason = fmt.Sprintf("stage %d of %d: %s", index+1, l.stages, end.reason)
		}
		return z, err
	})
	if err == nil && !l.moved && l.BeforeMove != nil && slices.ContainsFunc(out.U, func(u float64) bool { return u != 0 }) {
		l.moved, err = true, l.BeforeMove()
	}
	return out, err
}

// announce follows a request, so that its timing tells nothing more than that does.
func (l *loop) announce() {
	state := wire.StateWaiting
	if l.result.Steps > 0 && l.unanswered == 0 {
		state = wire.StateRunning
	}
	l.status.update(wire.Status{State: state, K: max(l.k, 1) - 1, Missed: l.result.Missed})
}

func (l *loop) miss(t *turn) *ending {
	l.result.Missed++
	l.unanswered++
	if l.LinkTimeout == 0 || l.silence() < l.LinkTimeout {
		return nil
	}
	if t.Warning == slowMeasurement { // the plant is to blame, not the link
		return &ending{Failed, fmt.Sprintf("no verified step for %v: %s", l.LinkTimeout, t.Warning)}
	}
	return &ending{LinkLost, fmt.Sprint("no verified reply for ", l.LinkTimeout)}
}

// advance keeps a verified step, and uses the idle time after it.
func (l *loop) advance(ctx context.Context, t *turn) {
	l.result.Steps++
	l.xc, l.unanswered = t.Next, 0
	if l.HoldOnMiss {
		l.held = t.U
	}
	if !l.Fast { // the reserve covers what is not done by the tick
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, l.tick)
		defer cancel()
	}
	if l.result.Steps != l.Steps {
		l.cloud.prepare(ctx, 2)
	}
}

func (l *loop) record(t *turn) {
	t.Cost, l.cloud.spent = l.cloud.spent, Cost{}
	if p, ok := l.plant.(interface{ Wheels() []float64 }); ok {
		t.Wheels = slices.Clone(p.Wheels())
	}
	if l.OnStep != nil {
		l.OnStep(t.Step)
	}
}
