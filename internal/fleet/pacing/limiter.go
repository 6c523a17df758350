package pacing

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"sync"
	"time"
)

// A limiter keeps a fleet that is too large for its machine from collapsing. Were
// all its robots to encrypt at every tick, the cores would go to requests that are
// answered too late. So only a few steps are under way at once, and a robot whose turn
// does not come in time misses its period without spending anything on it.
// The robot that has gone longest without a turn is the next.
type limiter struct {
	log *slog.Logger

	mu              sync.Mutex
	free            int // places
	waiting         []*waiter
	usual           time.Duration // how long a step holds its place, smoothed
	passed, refused int
	warned          bool
}

// A waiter is one robot.
type waiter struct {
	lastTurn int           // the value of passed at that time
	called   chan struct{} // signalled when it is given a place
}

func newWaiter() *waiter { return &waiter{called: make(chan struct{}, 1)} }

func newLimiter(log *slog.Logger) *limiter {
	const perCore = 3 // enough to keep a core busy while messages are on their way
	return &limiter{free: perCore * runtime.GOMAXPROCS(0), log: log}
}

// acquire waits for a place, for as long as a step could then still end in time. It
// returns what gives up the place, or else nil.
func (l *limiter) acquire(ctx context.Context, own *waiter, deadline time.Time) (done func()) {
	usual, left := l.join(own), time.Until(deadline)
	needed := min(max(3*usual, left/8), left*3/4)
	if !l.await(ctx, own, left-needed) {
		return nil
	}
	began := time.Now()
	// A step that waits for a lost reply needs no core, and must not keep others out.
	lease := time.AfterFunc(max(left/2, 2*usual), func() { l.leave(usual) })
	return func() {
		if lease.Stop() {
			l.leave(time.Since(began))
		}
	}
}

// await reports whether the waiter was called.
func (l *limiter) await(ctx context.Context, own *waiter, patience time.Duration) bool {
	select {
	case <-own.called:
		return true
	case <-time.After(patience):
	case <-ctx.Done():
	}
	return !l.giveUp(own)
}

// join returns how long a step usually takes.
func (l *limiter) join(own *waiter) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = append(l.waiting, own)
	l.callNext()
	return l.usual
}

func (l *limiter) leave(took time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.usual += (took - l.usual) / 16
	l.free++
	l.callNext()
}

func (l *limiter) callNext() {
	if l.free == 0 || len(l.waiting) == 0 {
		return
	}
	next := slices.MinFunc(l.waiting, func(a, b *waiter) int { return a.lastTurn - b.lastTurn })
	l.remove(next)
	l.free--
	l.passed++
	next.lastTurn = l.passed
	next.called <- struct{}{}
}

func (l *limiter) remove(gone *waiter) {
	l.waiting = slices.DeleteFunc(l.waiting, func(other *waiter) bool { return other == gone })
}

// giveUp takes a waiter out of the line, unless it has been called.
func (l *limiter) giveUp(own *waiter) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(own.called) > 0 {
		<-own.called
		return false
	}
	l.remove(own)
	l.refused++
	if !l.warned && l.overloaded() {
		l.warned = true
		l.log.Warn("this machine is overloaded, and some periods are missed so that the others can be completed; run fewer robots, or give them a longer period")
	}
	return true
}

// overloaded reports whether more periods were turned away than a hiccup explains.
func (l *limiter) overloaded() bool { return l.refused >= 100 && l.refused >= l.passed/100 }

// warning returns "" unless the machine was overloaded.
func (l *limiter) warning() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.overloaded() {
		return ""
	}
	return fmt.Sprintf("this machine was overloaded: it had no time for %d%% of the fleet's periods, so these misses are no fault of the loop",
		100*l.refused/(l.refused+l.passed))
}
