package control_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/shared/law"
)

const twoAxes = "period: 0.1\nplant: {type: linear, A: [[1, 0], [0, 1]], B: [[0.1, 0], [0, 0.1]]}\n"

func TestAPIDTakesOverWithoutABump(t *testing.T) {
	// With r − y = [1, −2] and the acting input [3, −4]: the next two inputs.
	for controller, want := range map[string][]float64{
		"{type: pi, kp: 2, ki: 0.5}":                                         {3, -4, 3.05, -4.1},
		"{type: pi, kp: 2.00004, ki: 0.5, x0: [7, 7]}":                       {3, -4, 3.05, -4.1},
		"{type: pi, kp: [[2, 1], [0, 3]], ki: [[1, 2], [3, 4]]}":             {3, -4, 2.7, -4.5},
		"{type: pid, kp: 2, ki: 0.5, kd: 4}":                                 {3, -4, 3.05, -4.1},
		"{type: pid, kp: 2, ki: 0.5, kd: 4, filter: 0.3, x0: [1, 2, 3, 4]}":  {3, -4, 3.05, -4.1},
		"{type: pid, kp: 2, ki: 0.5, kd: 4, derivative_on: measurement}":     {3, -4, 3.05, -4.1},
		"{type: pid, kp: 2, kd: 4}":                                          {2, -4, 2, -4},
		"{type: pi, kp: 1, ki: [0.5, 0]}":                                    {3, -2, 3.05, -2},
		"{type: pi, kp: 0, ki: [[1, 1], [1, 1]]}":                            {-0.5, -0.5, -0.6, -0.6},
		"{type: pi, kp: 2, ki: 0.5, u_min: -1, u_max: 1, anti_windup: true}": {1, -1, 1, -1},
	} {
		for _, crypto := range []string{"{}", "{scheme: bgv}", "{scheme: bgv, delta: auto, gain_delta: auto}"} {
			s := load(t, twoAxes+"controller: "+controller+"\ncrypto: "+crypto)
			in := law.Signals{XC: slices.Clone(s.InitialState), R: []float64{6, 1}, Y: []float64{5, 3}, Acting: []float64{3, -4}}
			given := in.XC
			in.XC = s.Law.Align(in)
			first := must(s.Law.Exact(in))
			in.XC = first.Next
			if got := slices.Concat(first.U, must(s.Law.Exact(in)).U); floats.Distance(got, want, math.Inf(1)) > 5e-4 {
				t.Errorf("%s with %s gives %v, not %v", controller, crypto, got, want)
			}
			if !slices.Equal(given, s.InitialState) {
				t.Errorf("%s: Align changed its signals", controller)
			}
		}
	}
}

func TestTakingOverNeverCostsTheRun(t *testing.T) {
	s := load(t, scalar+"controller: {kp: 1, ki: 1e-6}\ncrypto: {scheme: bgv, delta: auto, gain_delta: auto}")
	for _, y := range [][]float64{{0}, {math.NaN()}, nil} {
		in := law.Signals{XC: s.InitialState, R: []float64{1}, Y: y, Acting: []float64{60}}
		in.XC = s.Law.Align(in)
		in.Y = []float64{0}
		if _, err := s.Law.Exact(in); err != nil {
			t.Errorf("after taking over at y = %v: %v", y, err)
		}
	}
}

func TestAWrappedErrorGoesTheShortWayRound(t *testing.T) {
	const turn = 2 * math.Pi
	// A heading of 3 rad is to become −3, and its sensor jumps by a turn on the way.
	// The law must do what a plain one does on the way from 3 to 2π − 3.
	for _, controller := range []string{
		"type: pi, kp: 2, ki: 1", "type: pid, kp: 2, ki: 1, kd: 0.1, filter: 0.2", "type: pid, kp: 2, kd: 0.3, derivative_on: measurement",
		"type: tf, num: [2, 1], den: [1, 3], continuous: true",
	} {
		for _, scheme := range schemes {
			rest := "}\nsteps: 60\ncrypto: {delta: auto, gain_delta: auto, scheme: " + scheme + "}\nreference: {constant: [%v, 4]}"
			source := strings.Replace(twoAxes, "}", ", x0: [3, 0]}", 1) + "controller: {" + controller
			plain, wrapped := load(t, fmt.Sprintf(source+rest, turn-3)), load(t, fmt.Sprintf(source+", wrap: [true, false]"+rest, -3))
			want := simulate(t, plain, plain.Law.Exact)
			for _, turns := range []float64{0, 1000} { // a shaft may have turned far past signal_max
				got := simulate(t, wrapped, func(in law.Signals) (law.Output, error) {
					in.Y = []float64{math.Remainder(in.Y[0], turn) + turns*turn, in.Y[1]}
					return wrapped.Law.Exact(in)
				})
				if !floats.EqualApprox(slices.Concat(got.u...), slices.Concat(want.u...), 1e-6) || got.y[59][0] < math.Pi {
					t.Errorf("%s under %s gives %v, not %v", controller, scheme, got.u, want.u)
				}
			}
		}
	}
}
