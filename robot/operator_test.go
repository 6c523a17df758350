package robot

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// aligned is the rig's PI law with those gains, which takes over without a bump.
func aligned(kp, ki float64) *law.Staged {
	l := must(law.New(law.PI([][]float64{{kp}}, [][]float64{{ki}}, rigPeriod.Seconds())))
	return must(law.NewStaged(law.StagedSpec{
		Name: "pi", Shape: l.Shape(), Stages: []*law.Law{l},
		Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
			return l.Staged().Step(in, func(_ int, _ *law.Law, column []float64) ([]float64, error) { return multiply(column) })
		},
		Align: func(in law.Signals) []float64 { return []float64{(in.Acting[0] - kp*(in.R[0]-in.Y[0])) / ki} },
	}))
}

// An operatedRig's people act by the number of the period.
type operatedRig struct {
	*rig
	operator func(k int) Operator
	apply    func(k int) error
	sources  []Source
}

func newOperatedRig(steps int, operator func(k int) Operator) *operatedRig {
	r := &operatedRig{rig: newRig(steps), operator: operator, apply: func(int) error { return nil }}
	r.Law, r.Staged = nil, aligned(2, 1)
	return r
}

func (r *operatedRig) Operator() Operator { return r.operator(len(r.steps)) }

func (r *operatedRig) Apply(ctx context.Context, u []float64) error {
	if err := r.apply(len(r.steps)); err != nil {
		return err
	}
	r.sources = append(r.sources, SourceOf(ctx))
	return r.rig.Apply(ctx, u)
}

func (r *operatedRig) run(ctx context.Context) Result {
	r.OnStep = func(s Step) { r.steps = append(r.steps, s) }
	return Run(ctx, r.Config, r, r)
}

func nobody(int) Operator { return Operator{} }

func TestManualWritesNothingAndReturnsWithoutABump(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newOperatedRig(4, func(k int) Operator {
			if k < 2 {
				return Operator{Applied: []float64{7}}
			}
			return Operator{Manual: k < 150, Applied: []float64{30}} // far longer than the link's timeout
		})
		r.expect(t, r.run(t.Context()), Completed, 4, 0)
		if len(r.applied) != 4 || len(r.requests) != 4 || r.steps[149].Verdict != StepManual || r.steps[149].U[0] != 30 {
			t.Fatalf("applied %v, after %d requests", r.applied, len(r.requests))
		}
		if first, back := r.applied[0][0], r.applied[2][0]; math.Abs(first-7) > 1e-3 || math.Abs(back-30) > 1e-3 {
			t.Errorf("the law started at %v, not 7, or came back at %v, not 30", first, back)
		}
		if !slices.ContainsFunc(r.statuses, func(s wire.Status) bool { return s.State == wire.StateManual }) {
			t.Errorf("announced %v", r.statuses)
		}
	})
}

func TestAResumedLawKeepsItsState(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newOperatedRig(1, func(int) Operator { return Operator{Applied: []float64{60}} })
		r.InitialState, r.Resumed = []float64{28}, true
		r.expect(t, r.run(t.Context()), Completed, 1, 0)
		if r.applied[0][0] != 30 || r.steps[0].Acting[0] != 60 {
			t.Errorf("applied %v, after %v", r.applied, r.steps[0].Acting)
		}
	})
}

func TestTheSetPointComesFromThePlant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		setPoints := [][]float64{{5}, nil, {math.NaN()}, {8}}
		r := newOperatedRig(2, func(k int) Operator { return Operator{SetPoint: setPoints[k]} })
		r.SetPointFromPlant = true
		r.expect(t, r.run(t.Context()), Completed, 2, 2)
		if r.steps[0].R[0] != 5 || r.steps[3].R[0] != 8 || !strings.Contains(r.steps[1].Warning, "set-point") {
			t.Errorf("got %+v", r.steps)
		}
	})
}

func TestABadSampleIsAMissThatReachesNoLaw(t *testing.T) {
	for cause, spoil := range map[string]func(y []float64) error{
		"not a finite number": func(y []float64) error { y[0] = math.NaN(); return nil },
		"above y_max":         func(y []float64) error { y[0] = 3276.7; return nil },
		"below y_min":         func(y []float64) error { y[0] = -1; return nil },
		"too old":             func([]float64) error { return fmt.Errorf("%w: too old", ErrBadSample) },
	} {
		inBubble(t, cause, func(t *testing.T) {
			r := newOperatedRig(2, nobody)
			r.YMin, r.YMax, r.SafeInput, r.Local = []float64{0}, []float64{100}, []float64{60}, &Local{}
			r.measure = func(context.Context) error {
				r.y[0] = 0
				if k := len(r.steps); k >= 1 && k <= 5 {
					return spoil(r.y)
				}
				return nil
			}
			r.expect(t, r.run(t.Context()), Completed, 2, 5)
			if got := fmt.Sprint(r.applied[:6], r.sources); got != "[[2] [2] [2] [2] [60] [60]] [cloud held held held safe safe cloud]" {
				t.Errorf("applied %s", got)
			}
			if len(r.requests) != 2 || !strings.Contains(r.steps[1].Warning, cause) {
				t.Errorf("%d requests, and the warning %q", len(r.requests), r.steps[1].Warning)
			}
		})
	}
}

func TestADeadDeviceShowsAndThenEndsTheRun(t *testing.T) {
	for name, kill := range map[string]func(*operatedRig){
		"no sample": func(r *operatedRig) { r.measure = func(context.Context) error { return ErrBadSample } },
		"no input":  func(r *operatedRig) { r.apply = func(int) error { return ErrUnreachable } },
	} {
		inBubble(t, name, func(t *testing.T) {
			r, began := newOperatedRig(5, nobody), time.Now()
			r.LinkTimeout = 0
			kill(r)
			r.expect(t, r.run(t.Context()), Failed, 0, 101)
			if took := time.Since(began); took != 10*time.Second {
				t.Errorf("gave up after %v", took)
			}
			if s := r.statuses[len(r.statuses)-2]; s.State != wire.StateWaiting || s.Missed < 80 {
				t.Errorf("meanwhile the status was %+v", s)
			}
		})
	}
}

func TestTheLawReturnsToWhereTheOperatorLeftTheActuator(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Once it is switched back, the device shows its old command.
		seen := []Operator{{Applied: []float64{7}}, {Manual: true, Applied: []float64{30}}, {Manual: true}, {Applied: []float64{7}}}
		r := newOperatedRig(2, func(k int) Operator { return seen[k] })
		r.expect(t, r.run(t.Context()), Completed, 2, 0)
		if back := r.applied[1][0]; math.Abs(back-30) > 1e-3 {
			t.Errorf("the law came back at %v, not 30", back)
		}
	})
}

func TestASlowMeasurementInManualAppliesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newOperatedRig(1, func(k int) Operator { return Operator{Manual: k < 3} })
		r.Deadline = rigPeriod / 2
		r.measure = func(ctx context.Context) error {
			if _, limited := ctx.Deadline(); limited && len(r.steps) == 1 {
				<-ctx.Done()
			}
			return ctx.Err()
		}
		r.expect(t, r.run(t.Context()), Completed, 1, 0)
		if len(r.applied) != 1 || !r.steps[1].BadSample {
			t.Errorf("applied %v in the steps %+v", r.applied, r.steps)
		}
	})
}

type pacedRig struct {
	*rig
	pace time.Duration
}

func (r *pacedRig) Pace(longest time.Duration) { r.pace = longest }

func TestAWatchdogIsToldThePeriod(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &pacedRig{rig: newRig(1)}
		r.expect(t, Run(t.Context(), r.Config, r, r), Completed, 1, 0)
		if r.pace != rigPeriod {
			t.Errorf("it was told %v", r.pace)
		}
	})
}

func TestASetPointOutOfBoundsIsABadSample(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		setPoints := []float64{63, 630, -1, 0}
		r := newOperatedRig(2, func(k int) Operator { return Operator{SetPoint: setPoints[k : k+1]} })
		r.SetPointFromPlant, r.RMin, r.RMax = true, []float64{0}, []float64{63}
		r.expect(t, r.run(t.Context()), Completed, 2, 2)
		if len(r.requests) != 2 || !strings.Contains(r.steps[1].Warning, "r1 is above r_max") || !strings.Contains(r.steps[2].Warning, "r1 is below r_min") {
			t.Errorf("got %+v", r.steps)
		}
	})
}

func TestADeviceIsWaitedForUntilTheSampleTimeout(t *testing.T) {
	for timeout, want := range map[time.Duration]Outcome{Forever: Completed, 70 * time.Second: Completed, 50 * time.Second: Failed} {
		inBubble(t, timeout.String(), func(t *testing.T) {
			r, back := newOperatedRig(2, nobody), time.Now().Add(time.Minute)
			r.SampleTimeout = timeout
			r.cloud = func(reply wire.Reply) {
				if reply.K > 0 { // so the link's timeout has begun, and must not count the absence
					time.AfterFunc(time.Millisecond, func() { r.send(reply) })
				}
			}
			r.measure = func(context.Context) error {
				if len(r.steps) == 0 || time.Now().After(back) {
					return nil
				}
				time.Sleep(5 * rigPeriod)
				return ErrBadSample
			}
			if got := r.run(t.Context()); got.Outcome != want {
				t.Errorf("got %+v", got)
			}
		})
	}
}

// A wholeRig takes whole numbers.
type wholeRig struct{ *rig }

func (r wholeRig) Written() []float64 { return []float64{math.Round(r.applied[len(r.applied)-1][0])} }

func TestARowShowsWhatWasWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := wholeRig{newRig(3)}
		r.OnStep = func(s Step) { r.steps = append(r.steps, s) }
		r.expect(t, Run(t.Context(), r.Config, r, r), Completed, 3, 0)
		if s := r.steps[1]; s.U[0] != 4 || math.Abs(s.Chosen[0]-3.7) > 1e-3 || r.steps[2].Acting[0] != s.Chosen[0] {
			t.Errorf("got %+v", r.steps)
		}
	})
}

func TestAnActuatorThatIgnoresItsCommandsGetsAWarning(t *testing.T) {
	for name, c := range map[string]struct {
		applied func(k int) float64
		warns   bool
	}{
		"stuck":            {func(int) float64 { return 16 }, true},
		"stuck, and noisy": {func(k int) float64 { return 16 + 0.1*math.Sin(float64(k)) }, true},
		"slow":             {func(k int) float64 { return 16 - 0.02*float64(k) }, false},
		"late":             {func(k int) float64 { return 16*float64(1-min(k/30, 1)) + 0.5 }, false},
	} {
		inBubble(t, name, func(t *testing.T) {
			r := newOperatedRig(0, func(k int) Operator { return Operator{Applied: []float64{c.applied(k)}} })
			r.Duration, r.LinkTimeout, r.cloud = 6*time.Second, 0, func(wire.Reply) {} // so u is 0
			r.run(t.Context())
			if warns := strings.Contains(r.steps[len(r.steps)-1].Warning, "applied1 does not follow u1"); warns != c.warns {
				t.Errorf("the warning is %v", warns)
			}
		})
	}
}

func TestAnInputThatTheOperatorForestalledIsRecordedAsManual(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		taken := false
		r := newOperatedRig(1, func(k int) Operator { return Operator{Manual: taken && k == 0} })
		r.apply = func(int) error { taken = true; return nil }
		r.expect(t, r.run(t.Context()), Completed, 1, 0)
		if s := r.steps[0]; s.Verdict != StepManual || s.U[0] != 0 {
			t.Errorf("got %+v", s)
		}
	})
}

func TestAnUnusableAppliedIsIgnored(t *testing.T) {
	for _, applied := range [][]float64{{math.NaN()}, {5, 6}} {
		synctest.Test(t, func(t *testing.T) {
			r := newOperatedRig(1, func(int) Operator { return Operator{Applied: applied} })
			r.expect(t, r.run(t.Context()), Completed, 1, 0)
			if r.applied[0][0] != 2 {
				t.Errorf("after %v, it applied %v", applied, r.applied)
			}
		})
	}
}
