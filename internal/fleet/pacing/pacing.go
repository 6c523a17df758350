// Package pacing keeps the robots of one process from missing periods for each other's
// sake: while they start, and when they are too many for the machine.
package pacing

import (
	"context"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
)

// Robots set off one after another, at this interval but within this span.
const startInterval, startSpan = 15 * time.Millisecond, 3 * time.Second

// maxConnecting is how many robots of a team connect at once. Thousands would all take
// so long that each gave up and tried again.
const maxConnecting = 64

// A Pacer serves one run.
type Pacer struct {
	robots     int
	period     time.Duration
	fast       bool
	together   bool // all tick at one moment, as a team does
	epoch      time.Time
	preparing  sync.WaitGroup
	setOff     func() time.Time // of those that tick together
	limiter    *limiter
	connecting chan struct{} // has an entry for each robot that is
}

// New returns the pacer of a plan's robots. It works until ctx ends.
func New(ctx context.Context, p *plan.Plan, fast bool, log *slog.Logger) *Pacer {
	pacer := &Pacer{robots: len(p.Robots), period: p.Period, fast: fast, together: p.Coupled(), epoch: time.Now(), limiter: newLimiter(log)}
	pacer.connecting = make(chan struct{}, maxConnecting)
	pacer.setOff = sync.OnceValue(pacer.afterATick)
	pacer.preparing.Add(pacer.robots)
	if pacer.together && pacer.robots >= largeTeam && !fast {
		go collectBetweenRounds(ctx, p.Period)
	}
	return pacer
}

// Overload returns a warning if the machine had no time for some periods, and else "".
func (p *Pacer) Overload() string { return p.limiter.warning() }

// afterATick returns a moment from which all members of a team have time to wake, and
// to find the same tick to be their first.
func (p *Pacer) afterATick() time.Time {
	// A large team's first round has enough to do, without the garbage of its setting up.
	if !p.fast && p.robots > 1 {
		runtime.GC()
	}
	now := time.Now()
	sinceTick := time.Duration(now.UnixNano() % int64(p.period))
	if p.fast || p.robots == 1 || sinceTick < p.period/2 {
		return now
	}
	return now.Add(p.period - sinceTick + p.period/100)
}

// A Schedule is the pace of one robot. Its first three fields are those of robot.Config,
// and may be zero.
type Schedule struct {
	Epoch       time.Time
	BeforeStart func(context.Context)
	Admit       func(ctx context.Context, deadline time.Time) (done func())
	// AwaitTurn must be called just before the robot's run. It returns when that may connect.
	AwaitTurn func(context.Context)
	// Ended must be called when the robot has, so that none waits for it to start.
	Ended func()
}

// Schedule makes robot i wait until each robot is ready or has ended, as all do when the
// context ends. A team then starts as one, and other robots spread over the period.
// While exempt is true, the robot's steps do not wait for the others'.
func (p *Pacer) Schedule(i int, exempt func() bool) Schedule {
	hasTurn := false
	ready := sync.OnceFunc(func() {
		if hasTurn {
			<-p.connecting
		}
		p.preparing.Done()
	})
	s := Schedule{Ended: ready, AwaitTurn: func(ctx context.Context) {
		if !p.together {
			return
		}
		select {
		case p.connecting <- struct{}{}:
			hasTurn = true
		case <-ctx.Done():
		}
	}}
	if p.fast && !p.together {
		return s
	}
	s.BeforeStart = func(ctx context.Context) {
		ready()
		p.preparing.Wait()
		select {
		case <-time.After(p.untilStart(i)):
		case <-ctx.Done():
		}
	}
	if p.together || p.robots == 1 {
		return s
	}
	own := newWaiter()
	s.Epoch = p.epoch.Add(p.period / time.Duration(p.robots) * time.Duration(i))
	s.Admit = func(ctx context.Context, deadline time.Time) func() {
		if exempt() {
			return func() {}
		}
		return p.limiter.acquire(ctx, own, deadline)
	}
	return s
}

func (p *Pacer) untilStart(i int) time.Duration {
	if p.together {
		return time.Until(p.setOff())
	}
	return time.Duration(i) * min(startInterval, startSpan/time.Duration(p.robots))
}
