package robot

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

func inBubble(t *testing.T, name string, f func(t *testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, f) })
}

func TestHonestRunKeepsThePeriod(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(25), time.Now()
		r.expect(t, r.run(t.Context()), Completed, 25, 0)
		if got := fmt.Sprint(r.applied[:2]); got != "[[2] [3.7]]" { // 2·1, then 0.1 + 2·1.8
			t.Errorf("applied %s", got)
		}
		if took := time.Since(began); took != 25*rigPeriod {
			t.Errorf("took %v", took)
		}
		if len(r.statuses) != 5 { // waiting, running, twice more in 2.5 s, completed
			t.Errorf("announced %+v", r.statuses)
		}
	})
}

func TestDecoysDoNotChangeTheTrajectory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var first [][]float64
		for _, decoys := range []int{0, 1, 2, 5} {
			r := newRig(20)
			r.Checks.Decoys = decoys
			r.expect(t, r.run(t.Context()), Completed, 20, 0)
			if first == nil {
				first = r.applied
			}
			if !reflect.DeepEqual(r.applied, first) || len(r.requests[0].Columns) != decoys+1 {
				t.Errorf("with %d decoys: %v", decoys, r.applied)
			}
		}
	})
}

func TestAMissHoldsStateAndReference(t *testing.T) {
	for hold, want := range map[bool]float64{false: 0, true: 2} {
		inBubble(t, fmt.Sprint("hold=", hold), func(t *testing.T) {
			r := newRig(3)
			r.HoldOnMiss = hold
			r.at(1, func(reply wire.Reply) { time.AfterFunc(rigPeriod*3/2, func() { r.send(reply) }) })
			result := r.run(t.Context())
			r.expect(t, result, Completed, 3, 1)
			missed, next := r.steps[1], r.steps[2]
			if missed.Verdict != StepMissed || r.applied[1][0] != want || missed.U[0] != want || result.Ignored != 1 {
				t.Errorf("during the miss: %+v, applied %v, ignored %d", missed, r.applied[1], result.Ignored)
			}
			if next.K != 2 || next.R[0] != missed.R[0] || next.XC[0] != missed.XC[0] {
				t.Errorf("after the miss: %+v", next)
			}
		})
	}
}

func TestStrayRepliesAreIgnored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(2)
		r.cloud = func(reply wire.Reply) {
			otherRun, otherK := reply, reply
			otherRun.Run[0]++
			otherK.K++
			otherRun.Columns, otherK.Error = nil, "bad-key: no"
			for range 500 {
				r.deliver([]byte("\x81\xa1c\xdd\xff\xff\xff\xff"))
			}
			r.send(otherRun)
			r.send(otherK)
			r.send(reply)
			r.send(wire.Reply{Header: reply.Header, Error: "bad-key: too late"})
		}
		result := r.run(t.Context())
		r.expect(t, result, Completed, 2, 0)
		if result.Ignored != 2*503 {
			t.Errorf("ignored %d", result.Ignored)
		}
	})
}

func TestTheFirstBadReplyStopsForGood(t *testing.T) {
	pub := testKey().Public()
	for name, spoil := range map[string]func(c [][][]byte) [][][]byte{
		"no columns":   func([][][]byte) [][][]byte { return nil },
		"one column":   func(c [][][]byte) [][][]byte { return c[:1] },
		"65 columns":   func(c [][][]byte) [][][]byte { return slices.Repeat(c[:1], 65) },
		"moved entry":  func(c [][][]byte) [][][]byte { return [][][]byte{c[0][:1], append(c[0][1:], c[1]...)} },
		"short":        func(c [][][]byte) [][][]byte { c[1][1] = c[1][1][1:]; return c },
		"zero":         func(c [][][]byte) [][][]byte { clear(c[0][0]); return c },
		"above n²":     func(c [][][]byte) [][][]byte { c[0][1] = bytes.Repeat([]byte{255}, 256); return c },
		"swapped":      func(c [][][]byte) [][][]byte { return [][][]byte{c[1], c[0]} },
		"one unit off": func(c [][][]byte) [][][]byte { c[1][0] = pub.Shift(c[1][0], big.NewInt(1)); return c },
	} {
		inBubble(t, name, func(t *testing.T) {
			r := newRig(5)
			r.HoldOnMiss = true
			r.at(2, func(reply wire.Reply) {
				honest := reply.Marshal()
				r.send(wire.Reply{Header: reply.Header, Columns: spoil(reply.Columns)})
				r.deliver(honest)
			})
			result := r.run(t.Context())
			r.expect(t, result, Tampered, 2, 0)
			if last := r.steps[2]; *result.HaltedAt != 2 || len(r.applied) != 2 || last.Verdict != StepTampered || last.U[0] != 0 {
				t.Errorf("applied %v, recorded %+v", r.applied, last)
			}
			if got := r.statuses[len(r.statuses)-1].Reason; got != "a reply failed verification" {
				t.Errorf("told the broker %q", got)
			}
		})
	}
}

func TestARefusalIsShownEscapedAndShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(5)
		r.at(0, func(reply wire.Reply) {
			r.send(wire.Reply{Header: reply.Header, Error: "unknown-law: \x1b[2J\n\u202e" + strings.Repeat("x", 5000)})
		})
		result := r.run(t.Context())
		r.expect(t, result, Refused, 0, 0)
		if !strings.HasPrefix(result.Reason, `unknown-law: \x1b[2J\n\u202ex`) || len(result.Reason) > 250 {
			t.Errorf("the reason is %q", result.Reason)
		}
	})
}

func TestSilenceEndsInLinkLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(5), time.Now()
		r.cloud = func(wire.Reply) {}
		r.expect(t, r.run(t.Context()), LinkLost, 0, 10)
		if time.Since(began) != r.LinkTimeout {
			t.Errorf("gave up after %v", time.Since(began))
		}

		r = newRig(5)
		r.cloud, r.LinkTimeout = func(wire.Reply) {}, 0
		ctx, cancel := context.WithTimeout(t.Context(), 300*rigPeriod+rigPeriod/2)
		defer cancel()
		r.expect(t, r.run(ctx), Interrupted, 0, 300)
	})
}

func TestAnAnswerThatWaitedOutAPauseIsNotApplied(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(3)
		r.at(1, func(reply wire.Reply) {
			r.send(reply)
			time.Sleep(5 * rigPeriod) // as if the process were suspended
		})
		r.expect(t, r.run(t.Context()), Completed, 3, 1)
		if r.applied[1][0] != 0 {
			t.Errorf("applied %v", r.applied)
		}
	})
}

func TestBadSignalsAreNamedAndAreNoAttack(t *testing.T) {
	for _, y := range []float64{math.NaN(), math.Inf(-1), 1e12} {
		inBubble(t, fmt.Sprint(y), func(t *testing.T) {
			r := &simulatedRig{rig: newRig(5)}
			r.y[0] = y
			result := r.run(t.Context())
			r.expect(t, result, Failed, 0, 0)
			if !strings.Contains(result.Reason, "signal y1") || len(r.requests) != 0 || strings.Contains(r.statuses[0].Reason, "y1") {
				t.Errorf("the reason is %q, and the status %+v", result.Reason, r.statuses)
			}
		})
	}
}

func TestEveryWayOutStopsThePlant(t *testing.T) {
	inBubble(t, "sensor", func(t *testing.T) {
		r := newRig(5)
		r.measure = func(context.Context) error { return errors.New("unplugged") }
		r.expect(t, r.run(t.Context()), Failed, 0, 0)
	})
	inBubble(t, "nothing verified", func(t *testing.T) {
		r := newRig(5)
		r.Checks = Checks{NoFingerprint: true}
		r.expect(t, r.run(t.Context()), Failed, 0, 0)
	})
	inBubble(t, "interrupt before actuation", func(t *testing.T) {
		r := newRig(5)
		ctx, cancel := context.WithCancel(t.Context())
		r.at(2, func(reply wire.Reply) { r.send(reply); cancel() })
		r.expect(t, r.run(ctx), Interrupted, 2, 0)
	})
	inBubble(t, "failed stop", func(t *testing.T) {
		r := newRig(1)
		r.stopErr = errors.New("no answer")
		r.expect(t, r.run(t.Context()), Failed, 1, 0)
	})
	inBubble(t, "panic", func(t *testing.T) {
		r := newRig(5)
		r.Reference = func(int) []float64 { panic("bug") }
		defer func() {
			if recover() == nil || r.stops != 1 {
				t.Errorf("%d stops", r.stops)
			}
		}()
		r.run(t.Context())
	})
}

func TestEpochSetsThePhase(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(2), time.Now()
		r.Epoch = began.Add(-7*rigPeriod + rigPeriod/4)
		r.expect(t, r.run(t.Context()), Completed, 2, 0)
		if time.Since(began) != 2*rigPeriod+rigPeriod/4 {
			t.Errorf("took %v", time.Since(began))
		}
	})
}

func TestReviewWarnsOfABlindPool(t *testing.T) {
	l := newRig(1).Law
	warnings, err := Checks{Decoys: 1, Pool: [][]float64{{1, 2, 3}, {2, 4, 6}, {0, 0, 1}}}.Review(l)
	if err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "only 2 of the 3") {
		t.Errorf("got %q, %v", warnings, err)
	}
	if warnings, err := (Checks{Decoys: 1}).Review(l); err != nil || warnings != nil {
		t.Errorf("the default gives %q, %v", warnings, err)
	}
}
