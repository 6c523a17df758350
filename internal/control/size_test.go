package control_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// sizes returns what a cloud sees of a law with hidden gains.
func sizes(t *testing.T, source string) (seen string) {
	s := load(t, source)
	simulate(t, s, s.Law.Exact)
	for _, stage := range s.Law.Stages() {
		seen += fmt.Sprintf("%s %d×%d, ", stage.Name(), stage.Shape().Results(), stage.Shape().Signals())
	}
	return seen
}

func TestSizesTellNothingOfHiddenGains(t *testing.T) {
	const (
		head   = "period: 0.1\nsteps: 3\ncrypto: {scheme: bgv, gain_delta: auto, delta: %s}\nplant: {type: linear, A: [[0, 0], [0, 0]], B: [1, 1], x0: [0.5, 0.1]}\ncontroller: "
		bounds = "Q: 1, R: 1, rounds: 3, x_min: [-9, null], x_max: [9, null]"
	)
	random := rand.New(rand.NewPCG(3, 4))
	gain := func() float64 { return random.NormFloat64() * math.Pow10(-random.IntN(14)) }
	var gains []string
	for range 20 {
		gains = append(gains, fmt.Sprintf("[[%g, %g], [%g, 0.5]]", gain(), gain(), gain()))
	}
	models := []string{
		"[[1.5, 1], [0, 0.5]], B: [1, 1]", "[[5, 1], [0, 0.5]], B: [1, 1]", // the free response grows at two rates
		"[[1, 0.1], [0, 1]], B: [0, 1]",   // an integrator, which no input moves at once
		"[[0.5, 0], [0, 0.5]], B: [0, 1]", // no input moves the bounded state at all
	}
	for controller, values := range map[string][]string{
		"{type: mpc, A: %s, " + bounds + "}":                                 models,
		"{type: mpc, A: %s, horizon: 20, u_min: -1, " + bounds + "}":         models,
		"{type: mpc, A: %s, S: 1, du_max: 1, preview: true, " + bounds + "}": models,
		"{type: mpc, A: %s, offset_free: true, delay: 0.15, " + bounds + "}": models,
		"{type: lqr, A: %s, Q: 1, R: 1, observer: {process: 2}}":             models,
		"{type: statespace, A: %s, B: [[1, 0], [0, 1]], C: [1, 1]}":          append(gains, "[[1, 0], [0, 1]]", "[[0, 0], [0, 0]]"),
		"{type: nonlinear, states: 1, terms: [y1, 'sin(y2) + xc1'], K: %s}":  append(gains, "[[1, 2], [3, 4]]"),
	} {
		for _, delta := range []string{"auto", "1e-4"} {
			source := func(value string) string { return fmt.Sprintf(head+controller, delta, value) }
			want := sizes(t, source(values[0]))
			for _, value := range values[1:] {
				if got := sizes(t, source(value)); got != want {
					t.Errorf("%s\nshows %s\nbut with %s it shows %s", source(value), got, values[0], want)
				}
			}
		}
	}
}

func TestAPaddedLawMayStillListItsDecoys(t *testing.T) {
	s := load(t, scalar+"controller: {kp: 0.5}\ncrypto: {scheme: bgv, gain_delta: auto}\nverify: {pool: [{xc: 1, r: 2, y: 3}]}")
	if shape := s.Law.Stages()[0].Shape(); shape.Results() <= 2 || shape.Signals() != len(s.Checks.Pool[0]) {
		t.Errorf("the stage is %v, for the decoy %v", shape, s.Checks.Pool[0])
	}
}
