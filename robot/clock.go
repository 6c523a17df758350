package robot

import (
	"cmp"
	"context"
	"time"

	"github.com/veriloop/veriloop/internal/pilot"
)

// A period is a step in progress.
type period struct {
	Step
	tick     time.Time
	deadline time.Time // for the replies
	elapsed  int       // periods since the start

	// These are set by a clock that holds the loop to them.
	inRealTime, measureByDeadline, actAtDeadline bool

	operator    Operator
	choice      pilot.Choice
	commanded   bool // the plant has had its input for this period
	unreachable bool // but did not take it
	final       bool // the run is over, and the verdict says why
}

// A streak is periods in a row that went wrong in one way.
type streak struct {
	periods int
	since   time.Time // the tick of the first
}

func (s *streak) extend(p *period) {
	if s.periods == 0 {
		s.since = p.tick
	}
	s.periods++
}

// A clock is real time, or simulated time.
type clock interface {
	// wait returns at the next tick.
	wait(ctx context.Context)
	// idle returns a ctx that ends at the next tick, if time passes until then.
	idle(ctx context.Context) (context.Context, context.CancelFunc)
	// begin starts period k.
	begin(k uint64) *period
	// measured is told that y has come, and reports whether that was too late.
	measured(p *period) (late bool)
	// expiry returns when a streak will have lasted for limit, if a timer can tell,
	// and whether it has.
	expiry(s streak, limit time.Duration) (at time.Time, over bool)
	// stale reports whether the process was paused for so long that even a true
	// result for p is too old to use.
	stale(p *period) bool
	// apply gives the plant its input.
	apply(ctx context.Context, p *period, u []float64) error
}

// newClock is called when the run is ready for its first period.
func newClock(c Config, p Plant) clock {
	simulated, _ := p.(Simulated)
	t := &ticker{period: c.Period, deadline: cmp.Or(c.Deadline, c.Period), fast: c.Fast, skips: simulated == nil, next: time.Now()}
	t.patience = c.patience()
	if c.Team != nil && !c.Team.Lockstep {
		t.shared, c.Epoch = true, time.Unix(0, 0)
	}
	if !c.Epoch.IsZero() {
		t.next = t.next.Add((c.Epoch.Sub(t.next)%c.Period + c.Period) % c.Period)
	}
	if s := c.Simulation; s != nil {
		return simulatedTime{t, simulated, c.AtDeadline, s.RoundTrip != nil && !s.Instant}
	}
	return realTime{t, p, c.Deadline > 0, c.AtDeadline && !c.Fast}
}

// A ticker starts each period, in either kind of time.
type ticker struct {
	period, deadline time.Duration
	patience         time.Duration
	fast             bool // a period starts as soon as the last has ended
	skips            bool // the plant's time goes on while the loop is held up
	shared           bool // ticks are whole periods of Unix time, whose number is the round

	next    time.Time
	skipped int
}

func (t *ticker) wait(ctx context.Context) {
	if !t.fast {
		sleepUntil(ctx, t.next)
	}
}

func (t *ticker) idle(ctx context.Context) (context.Context, context.CancelFunc) {
	if t.fast {
		return ctx, func() {}
	}
	return context.WithDeadline(ctx, t.next)
}

// begin moves the schedule for a period that starts late, so that the loop never
// races to catch up.
func (t *ticker) begin(k uint64) *period {
	p, now, tick := new(period), time.Now(), t.next
	p.Round = k
	if t.shared {
		p.Round, tick = t.roundAt(now)
	} else if t.fast || now.Sub(tick) > t.period/2 {
		tick = now
	}
	if t.skips && !t.fast {
		t.skipped += int((tick.Sub(t.next) + t.period/2) / t.period)
	}
	p.K, p.elapsed = k, int(k)+t.skipped
	p.Time = now.Add(tick.Sub(now)).Round(0) // by the wall clock as it is now
	t.schedule(p, tick)
	return p
}

// roundAt returns a team's round at that moment, and its tick.
func (t *ticker) roundAt(now time.Time) (uint64, time.Time) {
	early := t.period / 1000 // by which a timer may be ahead of the wall clock
	round := now.Add(early).UnixNano() / int64(t.period)
	return uint64(round), now.Add(time.Duration(round*int64(t.period) - now.UnixNano()))
}

func (t *ticker) schedule(p *period, tick time.Time) {
	p.tick, p.deadline, t.next = tick, tick.Add(t.patience), tick.Add(t.period)
}

// startAfterMeasuring is for a plant that may take its time to measure.
func (t *ticker) startAfterMeasuring(p *period) {
	switch now := time.Now(); {
	case t.shared && now.After(t.next):
		round, tick := t.roundAt(now)
		p.Round = round
		t.schedule(p, tick)
	case !t.shared && (t.fast || now.Sub(p.tick) > t.deadline/2):
		t.schedule(p, now)
	}
}

// realTime is the machine's own clock.
type realTime struct {
	*ticker
	plant                   Plant
	hasDeadline, atDeadline bool
}

// hurried reports whether the plant moves on while it is measured. It may take its
// time to start, as long as it has had no input.
func (c realTime) hurried(p *period) bool { return c.skips && !c.fast && p.K > 0 }

func (c realTime) begin(k uint64) *period {
	p := c.ticker.begin(k)
	p.inRealTime, p.measureByDeadline, p.actAtDeadline = !c.fast, c.hasDeadline && c.hurried(p), c.atDeadline
	return p
}

func (c realTime) measured(p *period) (late bool) {
	if c.hurried(p) {
		return !time.Now().Before(p.deadline)
	}
	c.startAfterMeasuring(p)
	return false
}

func (realTime) expiry(s streak, limit time.Duration) (at time.Time, over bool) {
	return s.since.Add(limit), time.Since(s.since) >= limit
}

func (c realTime) stale(p *period) bool { return time.Since(p.deadline) > c.period }

func (c realTime) apply(ctx context.Context, p *period, u []float64) error {
	p.Delay = 0
	return c.plant.Apply(ctx, u)
}

func sleepUntil(ctx context.Context, t time.Time) {
	timer := time.NewTimer(time.Until(t))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
}
