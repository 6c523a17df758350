package fleet

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/robot"
)

// A turnstile keeps a fleet that is too large for its machine from collapsing. Were
// all its robots to encrypt at every tick, the cores would go to requests that are
// answered too late. So only a few steps are under way at once, and a robot whose turn
// does not come in time misses its period without spending anything on it.
// The robot that has gone longest without a turn is the next.
type turnstile struct {
	log *slog.Logger

	mu              sync.Mutex
	free            int // places
	waiting         []*ticket
	usual           time.Duration // how long a step holds its place, smoothed
	passed, refused int
	warned          bool
}

// A ticket is one robot's standing at a turnstile.
type ticket struct {
	lastTurn int           // the value of passed at that time
	called   chan struct{} // signalled when it is given a place
}

func newTicket() *ticket { return &ticket{called: make(chan struct{}, 1)} }

func newTurnstile(log *slog.Logger) *turnstile {
	const perCore = 3 // enough to keep a core busy while messages are on their way
	return &turnstile{free: perCore * runtime.GOMAXPROCS(0), log: log}
}

// guard makes a member's steps pass the turnstile, if they run in real time and each
// is a matter between one robot and the cloud.
func (t *turnstile) guard(c *robot.Config, m *Member, o Options) {
	if o.Fast || len(m.fleet.Members) == 1 || m.Scenario.Team != nil {
		return
	}
	own := newTicket()
	c.Admit = func(ctx context.Context, deadline time.Time) func() {
		if o.attackOn(m.ID) != nil { // its replies may be late for another reason
			return func() {}
		}
		return t.admit(ctx, own, deadline)
	}
}

// admit waits for a place, for as long as a step could then still end in time. It
// returns what gives up the place, or else nil.
func (t *turnstile) admit(ctx context.Context, own *ticket, deadline time.Time) (done func()) {
	usual, left := t.join(own), time.Until(deadline)
	needed := min(max(3*usual, left/8), left*3/4)
	if !t.await(ctx, own, left-needed) {
		return nil
	}
	began := time.Now()
	// A step that waits for a lost reply needs no core, and must not keep others out.
	lease := time.AfterFunc(max(left/2, 2*usual), func() { t.leave(usual) })
	return func() {
		if lease.Stop() {
			t.leave(time.Since(began))
		}
	}
}

// await reports whether the ticket was called.
func (t *turnstile) await(ctx context.Context, own *ticket, patience time.Duration) bool {
	select {
	case <-own.called:
		return true
	case <-time.After(patience):
	case <-ctx.Done():
	}
	return !t.giveUp(own)
}

// join returns how long a step usually takes.
func (t *turnstile) join(own *ticket) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.waiting = append(t.waiting, own)
	t.callNext()
	return t.usual
}

func (t *turnstile) leave(took time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.usual += (took - t.usual) / 16
	t.free++
	t.callNext()
}

func (t *turnstile) callNext() {
	if t.free == 0 || len(t.waiting) == 0 {
		return
	}
	next := slices.MinFunc(t.waiting, func(a, b *ticket) int { return a.lastTurn - b.lastTurn })
	t.remove(next)
	t.free--
	t.passed++
	next.lastTurn = t.passed
	next.called <- struct{}{}
}

func (t *turnstile) remove(gone *ticket) {
	t.waiting = slices.DeleteFunc(t.waiting, func(other *ticket) bool { return other == gone })
}

// giveUp takes a ticket out of the line, unless it has been called.
func (t *turnstile) giveUp(own *ticket) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(own.called) > 0 {
		<-own.called
		return false
	}
	t.remove(own)
	t.refused++
	if !t.warned && t.overloaded() {
		t.warned = true
		t.log.Warn("this machine is overloaded, and some periods are missed so that the others can be completed; run fewer robots, or give them a longer period")
	}
	return true
}

// overloaded reports whether more periods were turned away than a hiccup explains.
func (t *turnstile) overloaded() bool { return t.refused >= 100 && t.refused >= t.passed/100 }

// warning returns "" unless the machine was overloaded.
func (t *turnstile) warning() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.overloaded() {
		return ""
	}
	return fmt.Sprintf("this machine was overloaded: it had no time for %d%% of the fleet's periods, so these misses are no fault of the loop",
		100*t.refused/(t.refused+t.passed))
}
