package control_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control/mpc"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/shared/law"
)

// drive is simulate for a loop that misses some periods, in which the input is 0.
// Of those, some have no sample either.
func drive(t *testing.T, s *plan.Robot, missed, blind func(k int) bool) (y, states [][]float64) {
	p, xc, acting := must(sim.Open(t.Context(), s, plan.Opening{})), s.InitialState, make([]float64, s.Law.Shape().Inputs)
	for k := range s.Steps {
		in := law.Signals{XC: xc, R: s.Reference.At(k), Y: must(p.Measure(t.Context())), Acting: acting}
		y, acting = append(y, in.Y), make([]float64, len(acting))
		if blind(k) {
			in.Y = nil
		}
		if missed(k) {
			xc = s.Law.Skip(in)
		} else {
			out := must(s.Law.Exact(in))
			xc, acting = out.Next, out.U
		}
		if err := p.Apply(t.Context(), acting); err != nil {
			t.Fatal(err)
		}
		states = append(states, xc)
	}
	return y, states
}

func TestAnObserverFollowsThePlantThroughMisses(t *testing.T) {
	const source = "period: 0.1\nsteps: 80\nplant: " + mass + ", C: [1, 0], delay: 0.25}\nreference: {constant: 1}\ncontroller: {type: mpc, Q: 10, R: 1, u_max: 1}\n"
	missed := func(k int) bool { return k == 0 || (k >= 8 && k < 20) || k%7 == 0 }
	for _, scheme := range schemes {
		for _, blind := range []func(int) bool{missed, func(int) bool { return false }} {
			y, states := drive(t, load(t, source+"crypto: {scheme: "+scheme+"}"), missed, blind)
			for k := range y {
				if math.Abs(states[k][0]-y[k][0]) > 1e-4 {
					t.Fatalf("under %s, the position is estimated as %v at step %d, and is %v", scheme, states[k][0], k, y[k][0])
				}
			}
			if end := y[79][0]; math.Abs(end-1) > 0.05 {
				t.Errorf("under %s, it ends at %v", scheme, end)
			}
		}
	}
}

func TestTheWoodBerryColumnRejectsAStepDisturbance(t *testing.T) {
	// A model with gains, lags and dead times that are each some way off.
	const wrong = "controller.entries=[[{num: 11, den: [15, 1], delay: 1.5}, {num: -17, den: [23, 1], delay: 2.5}]," +
		"[{num: 7, den: [12, 1], delay: 6}, {num: -21, den: [13, 1], delay: 3.5}]]"
	for _, scheme := range schemes {
		for _, keys := range [][]string{nil, {wrong, "controller.continuous=true"}, {"controller.offset_free=false"}} {
			s := must(loadRobot(examples+"wood-berry.yaml", append(keys, "crypto.scheme="+scheme)...))
			tr := simulate(t, s, s.Law.Exact)
			off := func(k int) float64 { return floats.Distance(tr.y[k], s.Reference.At(k), math.Inf(1)) }
			t.Logf("%s, %.30q: off by %.2g before the disturbance, and by %.2g at the end", scheme, keys, off(149), off(299))
			if free := s.Design.(mpc.MPC).Observer.OffsetFree; (off(299) < 0.005) != free || off(149) > 0.005 || off(160) < 0.1 {
				t.Errorf("that is not as it should be; ten steps into the disturbance it is off by %.2g", off(160))
			}
			if du := changes(tr.u); beyond(s.Changes, du) > 1e-12 || !reaches(s.Changes, du) || tr.warnings != nil || s.Warnings != nil {
				t.Errorf("the rate limit is broken or never acts, or there are warnings: %q, %q", tr.warnings, s.Warnings)
			}
		}
	}
}

func TestOffsetFreeControlLeavesNoOffset(t *testing.T) {
	const tanks = "{type: linear, continuous: true, A: [[-1, 0], [1, -0.5]], B: [1, 0]"
	for name, c := range map[string]struct{ plant, controller, r string }{
		"a position":                {mass + ", C: [1, 0]", "type: mpc, Q: 10, R: 1, u_min: -2, u_max: 2", "1"},
		"the whole state":           {mass, "type: mpc, Q: [10, 1], R: 1, x_max: [null, 0.5]", "[1, 0]"},
		"lqg":                       {tanks + ", C: [0, 1]", "type: lqr, Q: 1, R: 1", "1"},
		"a state that is left free": {tanks, "type: lqr, horizon: 1, Q: [0, 1], R: 1", "[7, 1]"},
		"a wrong gain":              {tanks + ", C: [0, 1]", "type: mpc, num: 1.3, den: [1, 1.5, 0.5], continuous: true, Q: 1, S: 1", "1"},
		"a nonlinear plant":         {"{type: ode, dx: u1 - x1^3 - x1, delay: 0.25", "type: mpc, A: -1, B: 1, continuous: true, delay: 0.25, Q: 1, S: 1", "1"},
		"a pendulum":                {"{type: linear, continuous: true, A: [[0, 1], [9, 0]], B: [0, 1], C: [1, 0], x0: [0.2, 0]", "type: mpc, Q: 100, R: 1", "0.1"},
		"far from zero":             {"{type: linear, A: 0.9, B: 0.1, x0: 300", "type: mpc, Q: 1, S: 1", "301"},
		"two flows into one tank": {"{type: tf, continuous: true, entries: [[{num: 1, den: [1, 0], delay: 0.3}, {num: 2, den: [1, 1, 0]}]]",
			"type: mpc, Q: 1, R: 0.1, du_max: 0.5", "1"},
	} {
		for _, scheme := range schemes {
			source := fmt.Sprintf("period: 0.1\nsteps: 400\nplant: %s, disturbance: 0.3}\nreference: {constant: %s}\ncrypto: {scheme: %s}\ncontroller: {%s, offset_free: ", c.plant, c.r, scheme, c.controller)
			offset := func(s *plan.Robot) float64 {
				lack := floats.SubTo(s.Reference.At(0), s.Reference.At(0), simulate(t, s, s.Law.Exact).y[399])
				return math.Sqrt(mat.Inner(column(lack), dense(s.Design.(mpc.MPC).Q), column(lack)))
			}
			if with, without := offset(load(t, source+"true}")), offset(load(t, source+"false}")); !(with < 1e-3 && without > 0.02) {
				t.Errorf("%s under %s: the offset is %.2g, and %.2g without offset_free", name, scheme, with, without)
			}
		}
	}
}

func TestAnEstimatedStateKeepsItsBound(t *testing.T) {
	s := load(t, "period: 0.1\nsteps: 80\nplant: "+mass+", C: [1, 0]}\nreference: {constant: 2}\ncontroller: {type: mpc, Q: 10, R: 0.1, x_max: [null, 0.5]}")
	y, fastest := slices.Concat(simulate(t, s, s.Law.Exact).y...), 0.0
	for k := range 79 {
		fastest = max(fastest, (y[k+1]-y[k])/0.1)
	}
	if math.Abs(fastest-0.5) > 1e-4 || math.Abs(y[79]-2) > 0.01 {
		t.Errorf("the top speed is %v, and it ends at %v", fastest, y[79])
	}
}
