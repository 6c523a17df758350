package control_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/shared/law"
)

// respond feeds a law the same r and y for some steps, and returns its first input.
func respond(s *plan.Robot, r, y float64, steps int) (u []float64) {
	in := law.Signals{XC: s.InitialState, R: slices.Repeat([]float64{r}, s.Law.Shape().References), Y: []float64{y}}
	for range steps {
		out := must(s.Law.Exact(in))
		in.XC, u = out.Next, append(u, out.U[0])
	}
	return u
}

func TestStepResponsesByHand(t *testing.T) {
	// With r = 3 and y = 2, at a period of 1 s.
	for controller, want := range map[string][]float64{
		"{type: pi, kp: 2, ki: 0.5}":                                                               {2, 2.5, 3},
		"{type: pi, kp: 2, ki: 0.5, u_max: 2.75, u_min: none}":                                     {2, 2.5, 2.75},
		"{type: pid, kp: 2, kd: 4}":                                                                {6, 2, 2},
		"{type: pid, kp: 2, kd: 4, filter: 3}":                                                     {3, 2.75, 2.5625},
		"{type: pid, kp: 2, kd: 4, filter: 3, derivative_on: measurement}":                         {2, 2, 2},
		"{type: pid, kp: 2, kd: 4, filter: 3, derivative_on: measurement, x0: [0, -1, 1]}":         {1, 1.25, 1.4375},
		"{type: tf, num: 3, den: 2, continuous: true}":                                             {1.5, 1.5, 1.5},
		"{type: tf, num: 1, den: [1, 0], continuous: true}":                                        {0.5, 1.5, 2.5},
		"{type: tf, num: [0, 3], den: [1, 1], continuous: true}":                                   {1, 7.0 / 3, 25.0 / 9}, // (z + 1)/(z − 1/3)
		"{type: tf, num: [2, 0], den: [2, -1], continuous: false}":                                 {1, 1.5, 1.75},
		"{type: tf, num: 1, den: [1, 0, 0], continuous: false}":                                    {0, 0, 1},
		"{type: tf, num: [1, 0], den: [1, -1], continuous: false, u_max: 2.5}":                     {1, 2, 2.5},
		"{type: statespace, A: -1, E: 1, B: -1, C: 3, continuous: true}":                           {1, 7.0 / 3, 25.0 / 9},
		"{type: statespace, D: -2, u_min: -3}":                                                     {-3, -3, -3},
		`{type: nonlinear, terms: ["y1^3", "sin(pi*r1/6)", "1"], K: [0.5, 2, -1]}`:                 {5, 5, 5},
		`{type: nonlinear, states: 1, x0: 1, terms: [xc1*y1, r1], K: [[1, 0], [1, 1]], u_max: 10}`: {5, 7, 10},
	} {
		for _, scheme := range schemes {
			s := load(t, fmt.Sprintf("%scontroller: %s\nreference: {constant: 3}\ncrypto: {scheme: %s, delta: auto, gain_delta: auto}", scalar, controller, scheme))
			if got := respond(s, 3, 2, 3); !floats.EqualApprox(got, want, 1e-4) {
				t.Errorf("%s under %s gives %v, not %v", controller, scheme, got, want)
			}
		}
	}
}

func TestPlantsByHand(t *testing.T) {
	// The output at t = 2 s, under u = 1.
	for plant, want := range map[string]float64{
		"{type: tf, num: 1, den: [1, 1], continuous: true}":             1 - math.Exp(-2),
		"{type: tf, num: 4, den: [1, 0, 4], continuous: true}":          1 - math.Cos(4),
		"{type: tf, num: [2, 2], den: [2, 0, 0], continuous: true}":     4,
		"{type: tf, num: 1e6, den: [1, 1001, 1000], continuous: true}":  1000 - 1e6/999*math.Exp(-2),
		"{type: tf, num: 1, den: [1, -0.5], continuous: false}":         1.875,
		"{type: tf, num: [1, 1], den: [1, -2, 1], continuous: false}":   16,
		`{type: ode, dx: "u1 - x1^2"}`:                                  math.Tanh(2),
		`{type: ode, dx: [x2, "-u1*x1"], x0: [0, 1], y: "x1 + t + u1"}`: math.Sin(2) + 3,
		`{type: ode, dx: "t < 0.7 ? u1 : 0"}`:                           0.7,
		`{type: ode, dx: "5000*(u1 - x1)"}`:                             1,
	} {
		s := load(t, "period: 0.5\nsteps: 5\ncontroller: {type: nonlinear, terms: [1, y1], K: [1, 0]}\nplant: "+plant)
		if got := simulate(t, s, s.Law.Clear).y[4][0]; math.Abs(got-want) > 1e-8*want && !(strings.Contains(plant, "?") && math.Abs(got-want) < 1e-4) {
			t.Errorf("%s gives %v, not %v", plant, got, want)
		}
	}
}

const motor = `period: 0.001
steps: 8000
plant: {type: linear, continuous: true, A: [[-10, 1], [-0.02, -2]], B: [0, 2], C: [1, 0]}
reference: {constant: 0.1}
`

func TestAutomaticStepsKeepTextbookDesigns(t *testing.T) {
	s := load(t, motor+"controller: {kp: 100, ki: 200}")
	if y := simulate(t, s, s.Law.Exact).y[s.Steps-1][0]; math.Abs(y-0.1065) > 1e-4 {
		t.Errorf("with the fixed steps the motor settles at %v", y)
	}
	for _, controller := range []string{
		"{kp: 100, ki: 200}",
		"{type: pid, kp: 100, ki: 200, kd: 10, filter: 0.01}",
		"{type: tf, num: [100, 200], den: [1, 0], continuous: true}",
		"{type: tf, num: [50, 50], den: [1, 0.01], continuous: true}",                 // a lag
		"{type: tf, num: [1100, 10200, 20000], den: [1, 100, 0], continuous: true}",   // a PID with a filter
		"{type: tf, num: [4e5, 4.8e6, 8e6], den: [1, 140, 1e4, 0], continuous: true}", // with roll-off
		"{type: tf, num: [100.1, -99.9], den: [1, -1], continuous: false}",            // by Tustin's rule elsewhere
		"{type: tf, num: [0.5, -0.998, 0.498002], den: [1, -1.99, 0.99], continuous: false}",
		"{type: statespace, A: [[0, 1], [0, -50]], E: [0, 1], B: [0, -1], C: [5000, 2500], continuous: true}",
	} {
		exact := load(t, motor+"crypto: {delta: auto, gain_delta: auto}\ncontroller: "+controller)
		want := slices.Concat(simulate(t, exact, exact.Law.Clear).y...)
		for _, scheme := range schemes {
			s := load(t, motor+"crypto: {delta: auto, gain_delta: auto, scheme: "+scheme+"}\ncontroller: "+controller)
			off := floats.Distance(slices.Concat(simulate(t, s, s.Law.Exact).y...), want, math.Inf(1)) / 0.1
			t.Logf("%s under %s is off by %.2g of r", controller, scheme, off)
			if !(off < 1e-4) || s.Warnings != nil {
				t.Errorf("that is too much, or there are warnings: %q", s.Warnings)
			}
		}
	}
}

func TestAutomaticStepsLoseNoGain(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 60 {
		gains := make([]float64, 4)
		for j := range gains {
			gains[j] = random.NormFloat64() * math.Pow10(random.IntN(10)-6)
		}
		s := load(t, fmt.Sprintf("%scontroller: {type: statespace, D: [%s]}\ncrypto: {scheme: %s, delta: auto, gain_delta: auto}",
			program, strings.ReplaceAll(strings.Trim(fmt.Sprint(gains), "[]"), " ", ", "), schemes[i%2]))
		for j, gain := range gains {
			y := make([]float64, 4)
			y[j] = -100 // the default signal_max
			if u := must(s.Law.Exact(law.Signals{Y: y})).U[0]; math.Abs(u/y[j]/gain-1) > 1e-3 {
				t.Errorf("of %v under %s, %v became %v", gains, s.Scheme.Name, gain, u/y[j])
			}
		}
	}
}

// Robot and cloud may differ in the last bits of what they compute.
func TestAutomaticStepsIgnoreTheLastBits(t *testing.T) {
	for _, c := range [][3]string{
		{"{type: statespace, D: [%s, 1.234567e-7]}\ncrypto: {gain_delta: auto}", "4950.123456789123", "4950.123456789127"},
		{"{type: mpc, A: [[1, 0.1], [%s, 0.9]], B: [0, 0.1], Q: 1, R: 1, x_max: 1}", "0", "3e-17"},
	} {
		gains := func(value string) string {
			return fmt.Sprint(load(t, program+"controller: "+fmt.Sprintf(c[0], value)).Law.Stages()[0].Quantised())
		}
		if a, b := gains(c[1]), gains(c[2]); a != b {
			t.Errorf("%v gives %s and %s", c, a, b)
		}
	}
}

func TestASignalOutOfRangeIsNamed(t *testing.T) {
	const lattice = "\ncrypto: {scheme: bgv, delta: auto}"
	for _, c := range []struct {
		controller string
		y          float64
		want       string
	}{
		{"{kp: 1}" + lattice, 1e4, "signal y1: 10000 is past this law's limit"},
		{"{type: tf, num: 1, den: [3, 1e-3], continuous: true}" + lattice, 1e4, "hint: if that is in order, raise crypto.signal_max"},
		{"{type: nonlinear, terms: y1^3, K: 1}" + lattice, 100, `signal "y1^3" (term 1): 1e+06 is past`},
		{"{type: nonlinear, terms: [1, sqrt(y1)], K: [1, 1]}", -1, `signal "sqrt(y1)" (term 2): NaN is not a finite number`},
		{"{type: mpc, Q: 1, R: 1}", math.NaN(), "signal y1: NaN is not a finite number"},
	} {
		s := load(t, scalar+"controller: "+c.controller)
		if _, err := s.Law.Exact(law.Signals{XC: s.InitialState, R: s.Reference.At(0), Y: []float64{c.y}}); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: got %v, want %q", c.controller, err, c.want)
		}
	}
}

func TestAnUnusedIntegralDoesNotOutgrowAutomaticSteps(t *testing.T) {
	s := load(t, scalar+"controller: {kp: 0.5}\ncrypto: {scheme: bgv, delta: auto}")
	if u := respond(s, 50, 0, 1000); u[999] != 25 {
		t.Errorf("u ends at %v", u[999])
	}
}

func TestAntiWindupPreventsOvershoot(t *testing.T) {
	const far = "period: 0.15\nsteps: 600\nplant: {type: diffdrive}\nreference: {constant: [10, 0]}\ncontroller: {kp: 4, ki: 0.2, "
	for keys, peak := range map[string]float64{
		"":                    12.8, // the wheels saturate
		"anti_windup: true":   10,
		"u_min: -9, u_max: 9": 10, // only the wheels do
		"u_min: -0.5, u_max: 0.5, type: pid, kd: 0.1, filter: 0.3": 10,
		"u_min: -0.5, u_max: 0.5, anti_windup: false":              14.1,
	} {
		s := load(t, far+keys+"}")
		tr, most := simulate(t, s, s.Law.Exact), 0.0
		for _, y := range tr.y {
			most = max(most, y[0])
		}
		if math.Abs(most-peak) > 0.05 || math.Abs(tr.y[599][0]-10) > 0.2 || beyond(s.Inputs, tr.u) > 0 {
			t.Errorf("with %q, x peaks at %v and ends at %v", keys, most, tr.y[599][0])
		}
	}
}

func TestAHeldIntegralMayStillUnwind(t *testing.T) {
	s := load(t, scalar+"controller: {ki: -1, u_max: 1, x0: -3.5}")
	if u := respond(s, 1, 0, 5); !slices.Equal(u, []float64{1, 1, 1, 0.5, -0.5}) {
		t.Errorf("u is %v", u)
	}
}
