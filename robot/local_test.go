package robot

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

func (r *rig) forge(reply wire.Reply) {
	reply.Columns[0][0] = r.Key.Public().Shift(reply.Columns[0][0], big.NewInt(1))
	r.send(reply)
}

func TestAnInputIsHeldOnlyForSoLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(2)
		r.HoldOnMiss, r.HoldFor, r.SafeInput = true, 2*rigPeriod, []float64{60}
		r.answerAfter(-1, 0, -1, -1, -1, 0)
		r.expect(t, r.run(t.Context()), Completed, 2, 4)
		if got := fmt.Sprint(r.applied[:5]); got != "[[60] [-10] [-10] [-10] [60]]" {
			t.Errorf("applied %s", got)
		}
	})
}

func TestADurationCountsMisses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, began := newRig(0), time.Now()
		r.Duration = 8 * rigPeriod
		r.answerAfter(0, -1)
		r.expect(t, r.run(t.Context()), Completed, 4, 4)
		if took := time.Since(began); took != r.Duration {
			t.Errorf("took %v", took)
		}
	})
}

func TestTheLocalLawActsByTheDeadline(t *testing.T) {
	for atDeadline, want := range map[bool]string{false: "2ms 140ms 240ms 302ms", true: "40ms 140ms 240ms 340ms"} {
		inBubble(t, fmt.Sprint(atDeadline), func(t *testing.T) {
			honest := newRig(4)
			honest.run(t.Context())
			r, began := newRig(4), time.Now()
			r.Deadline, r.AtDeadline, r.Local = 40*ms, atDeadline, &Local{}
			r.answerAfter(2*ms, -1, 41*ms)
			result := r.run(t.Context())
			r.expect(t, result, Completed, 4, 0)
			if r.commands(began) != want || !reflect.DeepEqual(r.applied, honest.applied) || result.Local != 2 {
				t.Errorf("applied %v at %s, %d of them local", r.applied, r.commands(began), result.Local)
			}
		})
	}
}

func TestALocalLawStillStopsOnTamperingUnlessItBans(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(5)
		r.Local = &Local{}
		r.at(2, r.forge)
		r.expect(t, r.run(t.Context()), Tampered, 2, 0)

		r = newRig(5)
		r.Local, r.Tampering = &Local{}, Ban
		r.at(2, r.forge)
		result := r.run(t.Context())
		last := r.statuses[len(r.statuses)-1]
		if result.Outcome != Completed || result.Local != 3 || result.Banned != 1 || len(r.requests) != 3 || last.State != wire.StateBanned {
			t.Errorf("got %+v after %d requests, and the status %+v", result, len(r.requests), last)
		}
	})
}

func TestACloudCannotSwitchLawsAtWillNorBumpThePlant(t *testing.T) {
	for seed := range uint64(10) {
		inBubble(t, fmt.Sprint(seed), func(t *testing.T) {
			const returnAfter = 3
			r, random := newRig(120), rand.New(rand.NewPCG(seed, 0))
			r.Law, r.Staged, r.LinkTimeout = nil, aligned(2, 1), 0
			r.Local = &Local{Fallback: aligned(0.5, 0.2), ReturnAfter: returnAfter}
			answered := []bool{true}
			for range r.Steps {
				answered = append(answered, random.Float64() < 0.75)
			}
			r.cloud = func(reply wire.Reply) {
				if answered[reply.K] {
					r.send(reply)
				}
			}
			r.expect(t, r.run(t.Context()), Completed, 120, 0)
			inARow, handovers := returnAfter, 0
			for k, s := range r.steps {
				want := StepLocal
				if answered[k] && inARow >= returnAfter {
					want = StepOK
				}
				inARow++
				if !answered[k] {
					inARow = 0
				}
				if s.Verdict != want {
					t.Fatalf("period %d is %s, not %s", k, s.Verdict, want)
				}
				if k == 0 || s.Verdict == r.steps[k-1].Verdict {
					continue
				}
				handovers++
				if bump := math.Abs(s.U[0] - r.steps[k-1].U[0]); bump > 1e-3 {
					t.Errorf("the handover in period %d moved u by %v", k, bump)
				}
			}
			if handovers < 4 {
				t.Errorf("only %d handovers were tried", handovers)
			}
		})
	}
}
