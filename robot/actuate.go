package robot

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/pilot"
	"github.com/veriloop/veriloop/shared/law"
)

// origins says how a row and the plant are told where an input came from.
var origins = map[pilot.Origin]struct {
	verdict Verdict
	source  Source
}{
	pilot.Cloud:    {StepOK, FromCloud},
	pilot.Local:    {StepLocal, FromLocal},
	pilot.Held:     {StepMissed, FromHeld},
	pilot.Safe:     {StepMissed, FromSafe},
	pilot.Operator: {StepManual, ""},
}

// actuate commands the period's input when that is due.
func (l *loop) actuate(ctx context.Context, p *period, c pilot.Choice) error {
	if c.Origin == pilot.Operator {
		p.choose(c)
		return nil
	}
	if p.actAtDeadline && !p.commanded {
		if err := l.allow(c.U); err != nil {
			return err
		}
		sleepUntil(ctx, p.deadline)
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return l.command(ctx, p, c)
}

func (p *period) choose(c pilot.Choice) {
	p.choice, p.U, p.Next, p.Verified, p.Source = c, c.U, c.Next, c.Verified, origins[c.Origin].source
	p.Chosen, p.Recorded = c.U, c.Recorded
	if !p.final {
		p.Verdict = origins[c.Origin].verdict
	}
}

// allow calls BeforeMove, before the first input that is not the safe one.
func (l *loop) allow(u []float64) error {
	if l.moved || l.BeforeMove == nil || slices.Equal(u, l.pilot.Stopped().U) {
		return nil
	}
	l.moved = true
	return l.BeforeMove()
}

// command gives the plant its input for the period, unless it has had one.
func (l *loop) command(ctx context.Context, p *period, c pilot.Choice) error {
	defer func() { p.Latency = time.Since(p.tick) + p.Delay }()
	if p.commanded {
		return nil
	}
	if err := l.allow(c.U); err != nil {
		return err
	}
	if c.Origin != pilot.Safe && l.clock.stale(p) { // the process was held up after it chose
		now := p.Signals()
		now.T += time.Since(p.tick).Seconds()
		c = l.pilot.Missed(now)
	}
	p.choose(c)
	p.commanded = true
	err := l.clock.apply(WithSource(ctx, p.Source), p, slices.Clone(c.U))
	if errors.Is(err, ErrUnreachable) { // so the input before still acts
		p.choose(pilot.Choice{Output: law.Output{U: p.Acting}, Origin: pilot.Held})
		p.unreachable, p.Warning = true, err.Error()
	} else if err != nil {
		return fmt.Errorf("commanding the plant: %w", err)
	}
	l.recordWritten(p)
	if plant, ok := l.plant.(Operated); ok && plant.Operator().Manual { // since the measurement
		p.choose(l.pilot.Manual(p.operator.Applied))
	}
	return nil
}

// recordWritten makes the row show what the plant took. The law goes on from what it
// chose, or small changes would never add up to a step of the device.
func (l *loop) recordWritten(p *period) {
	if plant, ok := l.plant.(interface{ Written() []float64 }); ok && plant.Written() != nil {
		p.U = slices.Clone(plant.Written())
	}
}

// halt records the period that ends the run, with the safe input.
func (l *loop) halt(ctx context.Context, p *period, end *ending) {
	p.final, p.Verdict = true, StepMissed
	switch end.outcome {
	case Tampered:
		p.Verdict = StepTampered
	case Refused:
		p.Verdict = StepRefused
	default:
		l.result.Missed++
	}
	safe := l.pilot.Stopped()
	if l.afterStop() == 0 {
		l.stop(end)
		p.choose(safe)
		l.recordWritten(p)
		p.Latency = time.Since(p.tick)
	} else {
		_ = l.command(ctx, p, safe) // the run already has its ending
	}
	l.record(p)
	l.coast(ctx)
}
