package robot

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// A loop is the state of one run.
type loop struct {
	Config
	plant  Plant
	cloud  exchange
	status announcer
	stages int

	k        uint64 // of the next period
	xc       []float64
	held     []float64 // the input during a miss
	tick     time.Time // when the next step is due
	silent   time.Time // when the oldest unanswered period began, or zero
	answered bool      // the last period was
	result   Result
	stopped  bool
	stopErr  error
}

// step runs one period and commands the plant. It returns nil to go on.
func (l *loop) step(ctx context.Context) *ending {
	s, err := l.sample(ctx)
	if err != nil {
		return failure(ctx, err)
	}
	sampled := time.Now()
	deadline := l.schedule(sampled)
	out, err := l.evaluate(ctx, s, deadline)
	end, blamed := errors.AsType[*ending](err)
	switch {
	case blamed:
		s.Verdict, l.result.HaltedAt = Verdict(end.outcome), new(s.K) // they share these two names
	case ctx.Err() != nil, err != nil && !errors.Is(err, errMissed):
		return failure(ctx, err)
	// If the process was paused, even a true answer may be too old to use.
	case err != nil, time.Since(deadline) > l.Period:
		s.Verdict, s.U, end = StepMissed, l.held, l.miss()
	default:
		s.Verdict, s.U, s.Next, s.Warning = StepOK, out.U, out.Next, out.Warning
	}

	if end != nil {
		l.stop()
		s.U = make([]float64, len(l.held))
	} else if err := l.plant.Apply(ctx, slices.Clone(s.U)); err != nil {
		return failure(ctx, fmt.Errorf("commanding the plant: %w", err))
	}
	s.Latency = time.Since(sampled)
	l.record(s)
	if s.Verdict == StepOK {
		l.advance(ctx, s.Next, s.U)
	}
	return end
}

func (l *loop) sample(ctx context.Context) (Step, error) {
	y, err := l.plant.Measure(ctx)
	if err != nil {
		return Step{}, fmt.Errorf("measuring: %w", err)
	}
	s := Step{K: l.k, XC: l.xc, Y: slices.Clone(y), R: make([]float64, l.Staged.Shape().References)}
	l.k++
	if l.Reference != nil {
		s.R = slices.Clone(l.Reference(l.result.Steps))
	}
	if p, ok := l.plant.(interface{ State() []float64 }); ok {
		s.State = slices.Clone(p.State())
	}
	if p, ok := l.plant.(Limited); ok {
		s.Limit = p.Limiter()
	}
	return s, nil
}

// schedule sets the next tick, and returns the deadline of this step's replies. A
// late step moves the schedule, so that the loop never races to catch up.
func (l *loop) schedule(sampled time.Time) time.Time {
	if l.Fast || sampled.Sub(l.tick) > l.Period/2 {
		l.tick = sampled
	}
	l.tick = l.tick.Add(l.Period)
	deadline := l.tick
	if l.Fast && l.Patience > l.Period {
		deadline = sampled.Add(l.Patience)
	}
	if l.silent.IsZero() {
		l.silent = sampled
	}
	if limit := l.silent.Add(l.LinkTimeout); l.LinkTimeout > 0 && limit.Before(deadline) {
		return limit
	}
	return deadline
}

// evaluate takes the law through its stages. Its errors are those of multiply.
func (l *loop) evaluate(ctx context.Context, s Step, deadline time.Time) (law.Output, error) {
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	return l.Staged.Step(s.Signals(), func(index int, stage *law.Law, column []float64) ([]float64, error) {
		if index > 0 && ctx.Err() != nil {
			return nil, errMissed
		}
		z, err := l.cloud.multiply(ctx, trip{s.K*uint64(l.stages) + uint64(index), stage, column, l.announce})
		if end, blamed := errors.AsType[*ending](err); blamed && l.stages > 1 {
			end.reason = fmt.Sprintf("stage %d of %d: %s", index+1, l.stages, end.reason)
		}
		return z, err
	})
}

// announce follows a request, so that its timing tells nothing more than that does.
func (l *loop) announce() {
	state := wire.StateWaiting
	if l.answered {
		state = wire.StateRunning
	}
	l.status.update(wire.Status{State: state, K: l.k - 1, Missed: l.result.Missed})
}

func (l *loop) miss() *ending {
	l.result.Missed++
	l.answered = false
	if l.LinkTimeout > 0 && time.Since(l.silent) >= l.LinkTimeout {
		return &ending{LinkLost, fmt.Sprint("no verified reply for ", l.LinkTimeout)}
	}
	return nil
}

// advance keeps a verified step, and uses the idle time after it.
func (l *loop) advance(ctx context.Context, xc, u []float64) {
	l.result.Steps++
	l.xc, l.silent, l.answered = xc, time.Time{}, true
	if l.HoldOnMiss {
		l.held = u
	}
	if l.result.Steps != l.Steps {
		l.cloud.prepare(ctx, 2)
	}
}

func (l *loop) record(s Step) {
	s.Cost, l.cloud.spent = l.cloud.spent, Cost{}
	if p, ok := l.plant.(interface{ Wheels() []float64 }); ok {
		s.Wheels = slices.Clone(p.Wheels())
	}
	if l.OnStep != nil {
		l.OnStep(s)
	}
}
