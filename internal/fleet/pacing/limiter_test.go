package pacing

import (
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// crowd runs robots for 100 periods on a simulated core, which can do 100 steps in each.
// It returns the steps that each completed in time. Every lose-th reply never comes.
func crowd(t *testing.T, robots, lose int) (steps []int, warning string) {
	const period, slices = 100 * time.Millisecond, 4
	gate, core := newLimiter(slog.New(slog.DiscardHandler)), make(chan struct{}, 1)
	gate.free, steps = 8, make([]int, robots)
	var running sync.WaitGroup
	var requests atomic.Int64
	for i := range robots {
		running.Go(func() {
			time.Sleep(period * time.Duration(i) / time.Duration(robots))
			own := newWaiter()
			for range 100 {
				deadline := time.Now().Add(period)
				if done := gate.acquire(t.Context(), own, deadline); done != nil {
					for range slices { // steps under way share the core
						core <- struct{}{}
						time.Sleep(period/100/slices - time.Microsecond)
						<-core
					}
					if lose > 0 && requests.Add(1)%int64(lose) == 0 {
						time.Sleep(time.Until(deadline))
					} else if time.Now().Before(deadline) {
						steps[i]++
					}
					done()
				}
				time.Sleep(time.Until(deadline))
			}
		})
	}
	running.Wait()
	time.Sleep(period)
	return steps, gate.warning()
}

func TestAFleetOfTwiceTheCapacityCompletesNearlyAllThatCanBe(t *testing.T) {
	for _, c := range []struct {
		robots, lose, least int
		overloaded          bool
	}{{90, 0, 9000, false}, {50, 7, 4280, false}, {200, 0, 9500, true}} {
		synctest.Test(t, func(t *testing.T) {
			steps, warning := crowd(t, c.robots, c.lose)
			total, fewest := 0, 100
			for _, n := range steps {
				total, fewest = total+n, min(fewest, n)
			}
			if total < c.least || fewest < 40 || strings.Contains(warning, "overloaded") != c.overloaded {
				t.Errorf("%d robots completed %d steps, and one only %d; the warning is %q", c.robots, total, fewest, warning)
			}
		})
	}
}
