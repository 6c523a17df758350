package fleet

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// A turnstile keeps a fleet that is too large for its machine from collapsing. Were
// all its robots to encrypt at every tick, the cores would go to requests that are
// answered too late. So only a few steps are under way at once, and a robot whose turn
// does not come in time misses its period without spending anything on it.
type turnstile struct {
	places chan struct{}
	log    *slog.Logger

	usual           atomic.Int64 // how long a step holds its place, smoothed
	passed, refused atomic.Int64
	warned          atomic.Bool
}

func newTurnstile(log *slog.Logger) *turnstile {
	const perCore = 3 // enough to keep a core busy while messages are on their way
	return &turnstile{places: make(chan struct{}, perCore*runtime.GOMAXPROCS(0)), log: log}
}

// guard makes a member's steps pass the turnstile, if they run in real time and each
// is a matter between one robot and the cloud.
func (t *turnstile) guard(c *robot.Config, m *Member, o Options) {
	ownSteps := c.Scheme == wire.SchemePaillier || c.Scheme == wire.SchemeBGV
	if o.Fast || len(m.fleet.Members) == 1 || !ownSteps {
		return
	}
	c.Admit = func(ctx context.Context, deadline time.Time) func() {
		if o.attackOn(m.ID) != nil { // its replies may be late for another reason
			return func() {}
		}
		return t.admit(ctx, deadline)
	}
}

// admit is for robot.Config.Admit.
func (t *turnstile) admit(ctx context.Context, deadline time.Time) (done func()) {
	if !t.enter(ctx, deadline) {
		t.refused.Add(1)
		if !t.warned.Load() && t.warning() != "" && !t.warned.Swap(true) {
			t.log.Warn("this machine is overloaded, and some periods are missed so that the others can be completed; run fewer robots, or give them a longer period")
		}
		return nil
	}
	t.passed.Add(1)
	began := time.Now()
	// A step that waits for a lost reply needs no core, and must not keep others out.
	lease := time.AfterFunc(max(deadline.Sub(began)/2, 2*time.Duration(t.usual.Load())), func() { <-t.places })
	return func() {
		if lease.Stop() {
			<-t.places
			usual := t.usual.Load()
			t.usual.Store(usual + (int64(time.Since(began))-usual)/16)
		}
	}
}

// enter waits for a place, for as long as a step could then still end in time.
func (t *turnstile) enter(ctx context.Context, deadline time.Time) bool {
	select {
	case t.places <- struct{}{}:
		return true
	default:
	}
	left := time.Until(deadline)
	needed := min(max(3*time.Duration(t.usual.Load()), left/8), left*3/4)
	patience := time.NewTimer(left - needed)
	defer patience.Stop()
	select {
	case t.places <- struct{}{}:
		return true
	case <-patience.C:
	case <-ctx.Done():
	}
	return false
}

// warning returns "" unless more periods were turned away than a hiccup explains.
func (t *turnstile) warning() string {
	refused := t.refused.Load()
	share := float64(refused) / float64(refused+t.passed.Load())
	if refused < 100 || share < 0.01 {
		return ""
	}
	return fmt.Sprintf("this machine was overloaded: it had no time for %.0f%% of the fleet's periods, so these misses are no fault of the loop", 100*share)
}
