package control_test

import (
	"math"
	"slices"
	"testing"

	"github.com/veriloop/veriloop/shared/law"
)

func TestEveryTypeLimitsTheChangeFromTheActingInput(t *testing.T) {
	const cart = "period: 0.1\nplant: {type: linear, A: [[1, 0.1], [0, 1]], B: [0, 0.1]}\ncontroller: {"
	// Each of these wants a large input against the sign of y.
	for _, source := range []string{
		scalar + "controller: {type: pi, kp: 50, ",
		scalar + "controller: {type: pid, kp: 50, kd: 1, ",
		scalar + "controller: {type: tf, num: 50, den: 1, continuous: true, ",
		scalar + "controller: {type: statespace, D: -50, ",
		scalar + "controller: {type: nonlinear, terms: y1^3, K: -50, ",
		scalar + "controller: {type: mpc, A: 1, B: 0.1, Q: 50, R: 0.01, ",
		scalar + "controller: {type: lqr, A: 1, B: 0.1, Q: 50, R: 0.01, ",
		cart + "type: network, model: 'builtin:pendulum', scale: 50, ",
	} {
		for _, c := range []struct {
			keys            string
			y, acting, want float64
		}{
			{"du_max: 0.25", -9, 1, 1.25},
			{"du_max: 0.25", 9, 1, 0.75},
			{"du_max: 0.25, du_min: -1", 9, 1, 0},
			{"du_max: 0.25, u_max: 1.125", -9, 1, 1.125},
			{"du_max: 0.25, u_min: 2", 9, 0, 2}, // the bounds of u win
		} {
			for _, scheme := range schemes {
				s := load(t, source+c.keys+"}\ncrypto: {signal_max: 1000, scheme: "+scheme+"}")
				y := slices.Repeat([]float64{c.y}, s.Law.Shape().Measurements)
				out, err := s.Law.Exact(law.Signals{XC: s.InitialState, R: s.Reference.At(0), Y: y, Acting: []float64{c.acting}})
				if err != nil || math.Abs(out.U[0]-c.want) > 1e-6 {
					t.Errorf("%s%v under %s: got %v, %v", source, c, scheme, out.U, err)
				}
			}
		}
	}
}

func TestARateLimitDoesNotWindAnIntegralUp(t *testing.T) {
	const source = "period: 0.1\nsteps: 400\nplant: {type: linear, A: 0.9, B: 0.1}\nreference: {constant: 1}\ncontroller: {kp: 1, ki: 1, du_max: 0.01"
	peak := func(keys string) float64 {
		s := load(t, source+keys)
		return slices.Max(slices.Concat(simulate(t, s, s.Law.Exact).y...))
	}
	if held, free := peak("}"), peak(", anti_windup: false}"); held > 1.05 || free < 1.5 {
		t.Errorf("y peaks at %v with anti-windup, and at %v without", held, free)
	}
}
