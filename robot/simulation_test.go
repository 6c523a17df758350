package robot

import (
	"context"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

// A simulatedRig notes each late input as before>u@delay.
type simulatedRig struct {
	*rig
	late []string
}

func (r *simulatedRig) ApplyLate(ctx context.Context, before, u []float64, delay time.Duration) error {
	r.late = append(r.late, fmt.Sprint(before[0], ">", u[0], "@", delay))
	return r.Apply(ctx, u)
}

func (r *simulatedRig) run(ctx context.Context) Result {
	r.OnStep = func(s Step) { r.steps = append(r.steps, s) }
	return Run(ctx, r.Config, r, r)
}

func TestARealPlantIsRefusedEveryExperiment(t *testing.T) {
	for _, change := range []func(*Config){
		func(c *Config) { c.Simulation = &Simulation{} },
		func(c *Config) { c.Checks = Checks{Off: true, NoFingerprint: true} },
	} {
		r := newRig(3)
		change(&r.Config)
		result := r.run(t.Context())
		r.expect(t, result, Failed, 0, 0)
		if !strings.Contains(result.Reason, "only a simulated plant") {
			t.Errorf("got %+v", result)
		}
	}
}

func TestSimulatedDelaysAddUpOverTheStages(t *testing.T) {
	for atDeadline, want := range map[bool]string{false: "[0>12@30ms 12>0@40ms 0>0@40ms 0>9.6@40ms]", true: "[0>12@40ms 12>0@40ms 0>0@40ms 0>9.6@40ms]"} {
		inBubble(t, fmt.Sprint(atDeadline), func(t *testing.T) {
			r, began := &simulatedRig{rig: stagedRig(2)}, time.Now()
			r.Fast, r.Deadline, r.AtDeadline = true, 40*ms, atDeadline
			r.Simulation = &Simulation{RoundTrip: func(k uint64) (time.Duration, bool) {
				return 10*ms + map[uint64]time.Duration{7: 21 * ms, 9: 10 * ms}[k], k == 4
			}}
			r.expect(t, r.run(t.Context()), Completed, 2, 2)
			if fmt.Sprint(r.late) != want || time.Since(began) != 0 {
				t.Errorf("got %v in %v", r.late, time.Since(began))
			}
		})
	}
}

func TestASimulatedLinkIsLostInSimulatedTime(t *testing.T) {
	r := &simulatedRig{rig: newRig(5)}
	r.Fast, r.Patience = true, time.Hour
	r.Simulation = &Simulation{AfterStop: 3, RoundTrip: func(k uint64) (time.Duration, bool) { return 0, k > 0 }}
	r.expect(t, r.run(t.Context()), LinkLost, 1, 10)
	if last := r.steps[len(r.steps)-1]; len(r.steps) != 14 || last.K != 13 || last.Verdict != StepStopped || slices.Max(slices.Concat(r.applied[1:]...)) != 0 {
		t.Errorf("%d steps end in %+v", len(r.steps), last)
	}
}

func TestWithChecksOffAForgeryActs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &simulatedRig{rig: newRig(1)}
		r.Checks = Checks{Off: true, NoFingerprint: true}
		r.at(0, func(reply wire.Reply) {
			reply.Columns[0][1] = r.Key.Public().Shift(reply.Columns[0][1], big.NewInt(5e8))
			r.send(reply)
		})
		r.expect(t, r.run(t.Context()), Completed, 1, 0)
		if r.applied[0][0] != 7 {
			t.Errorf("applied %v", r.applied)
		}
	})
}
