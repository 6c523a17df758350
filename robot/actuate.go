package robot

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/shared/law"
)

// decide evaluates the law, and returns when its result is due to act.
func (l *loop) decide(ctx context.Context, t *turn) (law.Output, error) {
	if !l.AtDeadline || l.Fast || l.Simulation != nil {
		return l.evaluate(ctx, t)
	}
	// A reply just before the deadline must not push the actuation past it. So
	// replies are checked beside this goroutine, which only watches the clock.
	var out law.Output
	var err error
	var rethrow func()
	done, beside := make(chan struct{}), *t
	go func() {
		defer close(done)
		defer func() {
			if p := recover(); p != nil {
				rethrow = func() { panic(p) }
			}
		}()
		out, err = l.evaluate(ctx, &beside)
	}()
	due := time.NewTimer(time.Until(t.deadline))
	defer due.Stop()
	var commandErr error
	select {
	case <-done:
	case <-due.C:
		commandErr = l.command(ctx, t, l.held)
		<-done
	}
	switch {
	case rethrow != nil:
		rethrow() // here, where it stops the plant
	case commandErr != nil && !errors.As(err, new(*ending)):
		return out, commandErr
	case err == nil:
		sleepUntil(ctx, t.deadline)
	}
	return out, err
}

// command gives the plant its input for the period, unless it has had one.
func (l *loop) command(ctx context.Context, t *turn, u []float64) (err error) {
	if !t.commanded {
		if l.timed() && t.Verdict != StepStopped {
			if t.Verdict == StepMissed || (l.AtDeadline && t.Verdict == StepOK) {
				t.Delay = l.deadline()
			}
			err = l.simulated.ApplyLate(ctx, l.acting, slices.Clone(u), t.Delay)
		} else {
			t.Delay, err = 0, l.plant.Apply(ctx, slices.Clone(u))
		}
		t.U, t.commanded, l.acting = u, true, slices.Clone(u)
	}
	if t.Latency = time.Since(t.began) + t.Delay; err != nil {
		return fmt.Errorf("commanding the plant: %w", err)
	}
	return nil
}

func (l *loop) safeInput() []float64 { return make([]float64, l.Staged.Shape().Inputs) }

// stop commands the safe input for good, once. e is nil in a panic.
func (l *loop) stop(e *ending) {
	if l.stopped {
		return
	}
	l.stopped = true
	if e != nil && e.outcome == Tampered && l.OnTamper != nil {
		var recording sync.WaitGroup
		defer recording.Wait()
		recording.Go(func() { l.OnTamper(*l.result.HaltedAt, e.reason) })
	}
	l.stopErr = l.plant.Stop()
}
