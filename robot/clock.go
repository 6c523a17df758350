package robot

import (
	"cmp"
	"context"
	"time"
)

// A turn is one period in progress.
type turn struct {
	Step
	began     time.Time // its tick
	deadline  time.Time
	giveUp    time.Time // the deadline, or the link's timeout if that comes first
	commanded bool      // the plant has had its input for this period
}

// begin starts a period. One that starts late moves the schedule, so that the
// loop never races to catch up.
func (l *loop) begin() *turn {
	t, now := new(turn), time.Now()
	if late := now.Sub(l.tick); l.Fast || late > l.Period/2 {
		if l.tick = now; !l.Fast && l.simulated == nil {
			l.skipped += int((late + l.Period/2) / l.Period)
		}
	}
	l.schedule(t, l.tick)
	return t
}

// schedule makes began the tick of t, and sets its deadline and the next tick.
func (l *loop) schedule(t *turn, began time.Time) {
	t.began, t.deadline, l.tick = began, began.Add(l.deadline()), began.Add(l.Period)
	if (l.Fast || l.Simulation != nil) && l.Patience > l.Period {
		t.deadline = began.Add(l.Patience)
	}
	if l.unanswered == 0 {
		l.silent = began
	}
	t.giveUp = t.deadline
	if limit := l.silent.Add(l.LinkTimeout); l.LinkTimeout > 0 && l.Simulation == nil && limit.Before(t.deadline) {
		t.giveUp = limit
	}
}

func (l *loop) deadline() time.Duration { return cmp.Or(l.Deadline, l.Period) }

// silence is for how long the latest misses have gone on.
func (l *loop) silence() time.Duration {
	if l.Simulation != nil {
		return time.Duration(l.unanswered) * l.Period
	}
	return time.Since(l.silent)
}

// position returns the row of the reference for the period about to be sampled.
func (l *loop) position() int {
	if l.FollowTime {
		return int(l.k) + l.skipped
	}
	return l.result.Steps
}

func sleepUntil(ctx context.Context, t time.Time) {
	timer := time.NewTimer(time.Until(t))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
}
