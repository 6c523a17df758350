package pacing

import (
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
)

// Every third robot fails to connect, and must not keep its turn.
func TestALargeTeamConnectsAFewAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &plan.Plan{Period: time.Second, Team: new(plan.Team)}
		for range 5 * maxConnecting {
			p.Robots = append(p.Robots, new(plan.Robot))
		}
		pacer, began := New(t.Context(), p, true, slog.New(slog.DiscardHandler)), time.Now()
		var running sync.WaitGroup
		var early atomic.Int64
		for i := range p.Robots {
			running.Go(func() {
				s := pacer.Schedule(i, nil)
				defer s.Ended()
				s.AwaitTurn(t.Context())
				if time.Since(began) == 0 {
					early.Add(1)
				}
				time.Sleep(time.Second)
				if i%3 != 0 {
					s.BeforeStart(t.Context())
				}
			})
		}
		running.Wait()
		if took := time.Since(began); early.Load() != maxConnecting || took != 5*time.Second {
			t.Errorf("%d connected at once, and all took %v", early.Load(), took)
		}
	})
}
