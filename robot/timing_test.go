package robot

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

const ms = time.Millisecond

// commands lists when the plant was commanded, with a ! for the safe input.
func (r *rig) commands(began time.Time) string {
	var list []string
	for i, at := range r.times {
		list = append(list, at.Sub(began).String()+map[bool]string{true: "!"}[r.applied[i][0] == 0])
	}
	return strings.Join(list, " ")
}

// answerAfter makes the cloud take those times in turn; a negative one drops.
func (r *rig) answerAfter(delays ...time.Duration) {
	r.cloud = func(reply wire.Reply) {
		if d := delays[reply.K%uint64(len(delays))]; d >= 0 {
			time.AfterFunc(d, func() { r.send(reply) })
		}
	}
}

func TestWhenInputsAct(t *testing.T) {
	for name, c := range map[string]struct {
		atDeadline bool
		delays     []time.Duration
		want       string
	}{
		"on reply, dropped":     {false, []time.Duration{2 * ms, -1}, "2ms 140ms! 202ms 340ms! 402ms"},
		"on reply, too late":    {false, []time.Duration{2 * ms, 98 * ms}, "2ms 140ms! 202ms 340ms! 402ms"},
		"at deadline, dropped":  {true, []time.Duration{2 * ms, -1}, "40ms 140ms! 240ms 340ms! 440ms"},
		"at deadline, jittered": {true, []time.Duration{0, 39 * ms}, "40ms 140ms 240ms"},
	} {
		inBubble(t, name, func(t *testing.T) {
			r, began := newRig(3), time.Now()
			r.Deadline, r.AtDeadline = 40*ms, c.atDeadline
			r.answerAfter(c.delays...)
			r.expect(t, r.run(t.Context()), Completed, 3, strings.Count(c.want, "!"))
			if r.commands(began) != c.want {
				t.Errorf("commanded at %s, not %s", r.commands(began), c.want)
			}
		})
	}
}

// slowLaw is the rig's law, but for what it does after the product.
func (r *rig) slowLaw(after func()) {
	l := r.Law
	r.Law, r.Staged = nil, must(law.NewStaged(law.StagedSpec{Name: "slow", Shape: l.Shape(), Stages: []*law.Law{l},
		Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
			defer after()
			return l.Staged().Step(in, func(_ int, _ *law.Law, column []float64) ([]float64, error) { return multiply(column) })
		},
	}))
}

func TestACheckCannotPushActuationPastTheDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(5), time.Now()
		r.Deadline, r.AtDeadline = 40*ms, true
		r.slowLaw(func() { time.Sleep(10 * ms) })
		r.cloud = func(reply wire.Reply) {
			if reply.K == 2 { // a late check still finds a forgery
				reply.Columns[0][0] = r.Key.Public().Shift(reply.Columns[0][0], big.NewInt(1))
			}
			time.AfterFunc(min(time.Duration(reply.K), 1)*39*ms, func() { r.send(reply) })
		}
		r.expect(t, r.run(t.Context()), Tampered, 1, 1)
		if r.commands(began) != "40ms 140ms! 240ms!" {
			t.Errorf("commanded at %s", r.commands(began))
		}
	})
}

func TestAPanicBesideTheClockStopsThePlant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(5)
		r.AtDeadline = true
		r.slowLaw(func() { panic("bug") })
		defer func() {
			if recover() != "bug" || r.stops != 1 || len(r.applied) != 0 {
				t.Errorf("%d stops after %v", r.stops, r.applied)
			}
		}()
		r.run(t.Context())
	})
}

// slowAt makes a measurement take so long, however often it is cut short.
func (r *rig) slowAt(step int, takes time.Duration) {
	var ready time.Time
	r.measure = func(ctx context.Context) error {
		if len(r.steps) == step && ready.IsZero() {
			ready = time.Now().Add(takes)
		}
		sleepUntil(ctx, ready)
		return ctx.Err()
	}
}

func TestASlowMeasurementCounts(t *testing.T) {
	for name, c := range map[string]struct {
		deadline, takes time.Duration
		step            int
		want            string
		latency         time.Duration
	}{
		"in time":          {40 * ms, 30 * ms, 1, "0s 130ms 200ms", 30 * ms},
		"cut short":        {40 * ms, 1900 * ms, 1, "0s 140ms! 2s 2.1s", 1900 * ms},
		"with no deadline": {0, 1900 * ms, 1, "0s 2s! 2s 2.1s", 1900 * ms},
		"at the start":     {40 * ms, 1900 * ms, 0, "1.9s 2s 2.1s", 0},
	} {
		inBubble(t, name, func(t *testing.T) {
			r, began := newRig(3), time.Now()
			r.Deadline, r.LinkTimeout = c.deadline, time.Minute
			r.slowAt(c.step, c.takes)
			r.expect(t, r.run(t.Context()), Completed, 3, strings.Count(c.want, "!"))
			if r.commands(began) != c.want || r.steps[c.step].Latency != c.latency || len(r.requests) != 3 {
				t.Errorf("commanded at %s, with a latency of %v, after %d requests", r.commands(began), r.steps[c.step].Latency, len(r.requests))
			}
		})
	}
}

func TestASlowPlantIsNotALostLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(3)
		r.slowAt(1, 2*r.LinkTimeout)
		result := r.run(t.Context())
		r.expect(t, result, Failed, 1, 1)
		if !strings.Contains(result.Reason, "measurement") {
			t.Errorf("got %+v", result)
		}
	})
}

func TestAReferenceThatFollowsTimeDoesNotWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(4)
		r.FollowTime, r.LinkTimeout = true, time.Minute
		r.at(1, func(wire.Reply) {})
		r.slowAt(3, 5*rigPeriod)
		r.expect(t, r.run(t.Context()), Completed, 4, 2)
		var rows []float64
		for _, s := range r.steps {
			rows = append(rows, s.R[0]-1)
		}
		if got := fmt.Sprint(rows); got != "[0 1 2 3 8 9]" {
			t.Errorf("took the rows %s", got)
		}
	})
}

func TestWithRoomAfterTheDeadlineRequestsKeepToTheTick(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(4), time.Now()
		r.Deadline = 40 * ms
		r.slowLaw(func() { time.Sleep(time.Duration(7*len(r.requests)) * ms) })
		r.cloud = func(reply wire.Reply) {
			if at := time.Since(began); at != time.Duration(reply.K)*rigPeriod {
				t.Errorf("request %d went at %v, which tells how long a check took", reply.K, at)
			}
			time.AfterFunc(39*ms, func() { r.send(reply) })
		}
		r.expect(t, r.run(t.Context()), Completed, 4, 0)
	})
}

func TestTamperingIsReportedWhileThePlantStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(5), time.Now()
		var reported, stopped time.Duration
		r.at(2, func(reply wire.Reply) { r.send(wire.Reply{Header: reply.Header}) })
		r.onStop = func() { stopped = time.Since(began); time.Sleep(time.Second) }
		r.OnTamper = func(k uint64, _ string) { reported = time.Since(began) / time.Duration(k); time.Sleep(2 * time.Second) }
		r.expect(t, r.run(t.Context()), Tampered, 2, 0)
		if reported != rigPeriod || stopped != 2*rigPeriod || time.Since(began) != 2*rigPeriod+2*time.Second {
			t.Errorf("reported at %v a step, stopped at %v, ended at %v", reported, stopped, time.Since(began))
		}
	})
}

func TestNothingMovesUnlessBeforeMoveSucceeds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(5)
		r.Reference = func(step int) []float64 { return []float64{float64(step / 2)} }
		r.BeforeMove = func() error { return errors.New("the disk is gone") }
		r.expect(t, r.run(t.Context()), Failed, 2, 0)
		if fmt.Sprint(r.applied) != "[[0] [0]]" {
			t.Errorf("applied %v", r.applied)
		}
	})
}

func TestALongWaitBeforeTheStartCostsNoPeriod(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, waited := newRig(3), false
		r.BeforeStart = func(context.Context) {
			time.Sleep(time.Hour)
			waited = len(r.applied) == 0
		}
		r.expect(t, r.run(t.Context()), Completed, 3, 0)
		if !waited {
			t.Error("the loop did not wait")
		}
	})
}

func TestTheLinkTimeoutMovesNoInput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(3), time.Now()
		r.Deadline, r.AtDeadline, r.LinkTimeout = 80*ms, true, 230*ms
		r.answerAfter(0, -1, -1, 0, 0)
		r.expect(t, r.run(t.Context()), Completed, 3, 2)
		if got := r.commands(began); got != "80ms 180ms! 280ms! 380ms 480ms" {
			t.Errorf("commanded at %s", got)
		}
	})
}

func TestALinkThatTimesOutBetweenPeriodsIsNoSlowPlant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(3)
		r.Deadline = 40 * ms
		r.answerAfter(-1)
		r.measure = func(ctx context.Context) error {
			sleepUntil(ctx, time.Now().Add(ms))
			return ctx.Err()
		}
		r.expect(t, r.run(t.Context()), LinkLost, 0, 11)
	})
}

func TestAnInputIsNotHeldPastAPauseThatOutlastsTheHold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(2), time.Now()
		r.HoldOnMiss, r.HoldFor, r.LinkTimeout = true, 2*rigPeriod, time.Minute
		r.slowAt(1, 1900*ms)
		r.expect(t, r.run(t.Context()), Completed, 2, 1)
		if got := r.commands(began); got != "0s 2s! 2s" {
			t.Errorf("commanded at %s", got)
		}
	})
}

func TestAnInputThatGoesStaleWhileItWaitsIsNotApplied(t *testing.T) {
	for name, set := range map[string]func(*rig){
		"on reply":    func(*rig) {},
		"at deadline": func(r *rig) { r.AtDeadline = true },
		"local":       func(r *rig) { r.Local = &Local{}; r.answerAfter(-1) },
	} {
		inBubble(t, name, func(t *testing.T) {
			r := newRig(2)
			r.Deadline, r.LinkTimeout = 40*ms, time.Minute
			r.BeforeMove = func() error { time.Sleep(5 * time.Second); return nil }
			set(r)
			r.expect(t, r.run(t.Context()), Completed, 2, 1)
			if first := r.steps[0]; r.applied[0][0] != 0 || first.Source != FromSafe || first.Next != nil {
				t.Errorf("applied %v, after %+v", r.applied, first)
			}
		})
	}
}
