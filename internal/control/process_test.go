package control_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/mpc"
	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/internal/stability"
	"github.com/veriloop/veriloop/shared/law"
)

// exactProcess returns the best law for a plant that starts at rest, if u_ref is 0
// and P weighs y. It knows the plant only by its simulated responses to pulses.
func exactProcess(t *testing.T, s *plan.Robot) evaluator {
	c, shape := s.Design.(mpc.MPC), s.Law.Shape()
	n, p, m := c.Horizon, shape.Measurements, shape.Inputs
	pulses := make([][][]float64, m) // y, k + 1 periods after a pulse in input j
	for j := range m {
		plant := must(sim.Open(t.Context(), s, plan.Opening{}))
		for k := range s.Steps + n {
			u := make([]float64, m)
			if k == 0 {
				u[j] = 1
			}
			if err := plant.Apply(t.Context(), u); err != nil {
				t.Fatal(err)
			}
			pulses[j] = append(pulses[j], must(plant.Measure(t.Context())))
		}
	}
	// Over the horizon, y is free + forced·U, and the changes are steps·U less the acting input.
	forced, steps, q, r, change := mat.NewDense(n*p, n*m, nil), mat.NewDense(n*m, n*m, nil), blocks(c.Q, n), blocks(c.R, n), mat.NewDense(n*m, n*m, nil)
	q.Slice((n-1)*p, n*p, (n-1)*p, n*p).(*mat.Dense).Copy(dense(c.P))
	if c.S != nil {
		change = blocks(c.S, n)
	}
	for col := range n * m {
		steps.Set(col, col, 1)
		if col >= m {
			steps.Set(col, col-m, -1)
		}
		for row := col / m * p; row < n*p; row++ {
			forced.Set(row, col, pulses[col%m][row/p-col/m][row%p])
		}
	}
	r.Add(r, times(forced.T(), q, forced))
	r.Add(r, times(steps.T(), change, steps))
	spread := inverseRoot(r)

	var past [][]float64
	return func(in law.Signals) (law.Output, error) {
		free, lack, acting := make([]float64, n*p), make([]float64, n*p), make([]float64, n*m)
		copy(acting, in.Acting)
		for k := range n {
			for age, u := range past {
				for j := range m {
					floats.AddScaled(free[k*p:][:p], u[j], pulses[j][k+age+1])
				}
			}
			target := in.R
			if c.Preview {
				target = in.Ahead(k + 1)
			}
			floats.SubTo(lack[k*p:][:p], target, free[k*p:][:p])
		}
		pull := times(forced.T(), q, column(lack))
		pull.Add(pull, times(steps.T(), change, column(acting)))
		best := times(spread, spread.T(), pull)
		y, du := times(forced, best), times(steps, best)
		y.Add(y, column(free))
		du.Sub(du, column(acting))
		var limits constraints
		limits.keep(c.Limits.Value, best, spread)
		limits.keep(c.Limits.Change, du, times(steps, spread))
		limits.keep(c.Outputs, y, times(forced, spread))
		v, err := nearest(limits.normals, limits.least, n*m)
		best.Add(best, times(spread, column(v)))
		past = slices.Insert(past, 0, best.RawMatrix().Data[:m])
		return law.Output{Next: in.XC, U: past[0]}, err
	}
}

const (
	woodBerry = `{type: tf, continuous: true, entries: [[{num: 12.8, den: [16.7, 1], delay: 1}, {num: -18.9, den: [21, 1], delay: 3}],
  [{num: 6.6, den: [10.9, 1], delay: 7}, {num: -19.4, den: [14.4, 1], delay: 3}]]}`
	mass = "{type: linear, continuous: true, A: [[0, 1], [0, 0]], B: [0, 1]"
)

func TestProcessMPCIsNearlyOptimal(t *testing.T) {
	for name, c := range map[string]struct {
		period                      float64
		plant, reference, objective string
	}{
		"a column": {1, woodBerry, `["t > 20", "t > 70 ? -0.5 : 0"]`,
			"horizon: 30, Q: 1, P: 1, S: 1, du_max: 0.02, u_min: -0.5, u_max: 0.5, y_max: [0.95, 0.1], y_min: [null, -0.52]"},
		"a lag and a fractional dead time": {0.5, "{type: tf, continuous: true, num: 2, den: [5, 1], delay: 1.3}", `"t > 10 and t < 35"`,
			"horizon: 20, Q: 10, P: 10, R: 0.01, S: 0.1, du_max: 0.1, u_max: 1, y_max: 0.9, y_min: -0.02"},
		"a step that is long foreseen": {0.5, "{type: tf, continuous: true, num: 2, den: [5, 1], delay: 1.3}", `"t > 10"`,
			"horizon: 20, Q: 1, P: 1, R: 0.01, du_max: 0.2, u_min: -0.7, u_max: 0.7, y_max: 0.9"},
		"a resonance": {0.1, "{type: tf, continuous: true, num: 4, den: [1, 0.4, 4], delay: 0.25}", `"sign(sin(t))*(t > 1)"`,
			"horizon: 25, Q: 10, P: 50, R: 0.1, du_max: 0.15, y_max: 1, y_min: -1"},
		"the wrong way first": {0.25, "{type: tf, continuous: true, num: [-1, 1], den: [2, 3, 1]}", `"t > 5"`,
			"horizon: 30, Q: 1, P: 10, S: 0.1, du_max: 0.2, y_min: -0.1, y_max: 1.02"},
		"a position": {0.1, mass + ", C: [1, 0]}", `"sin(t)*min(t, 1)"`,
			"horizon: 20, Q: 100, P: 100, R: 0.1, S: 0.1, du_max: 0.2, u_min: -1.5, u_max: 1.5, y_max: 0.8"},
		"the whole state": {0.1, mass + "}", `["sin(t)", "cos(t)"]`,
			"horizon: 20, Q: [100, 1], P: [300, 10], R: 0.1, du_max: 0.2, y_min: [-0.9, -0.9], y_max: [null, 0.9]"},
		"a late state": {0.1, mass + ", delay: 0.35}", `["t > 2", 0]`,
			"horizon: 25, Q: [10, 1], P: [100, 10], R: 0.1, S: 1, du_max: 0.1, u_min: -1, u_max: 1, x_max: [null, 0.5]"},
	} {
		for _, preview := range []bool{true, false} {
			t.Run(fmt.Sprint(name, " ", preview), func(t *testing.T) {
				source := fmt.Sprintf("period: %v\nsteps: 120\nplant: %s\nreference: {formula: %s}\ncontroller: {type: mpc, u_ref: 0, preview: %v, %s}\n",
					c.period, c.plant, c.reference, preview, c.objective)
				s := load(t, source)
				best := simulate(t, s, exactProcess(t, s))
				if !reaches(s.Changes, changes(best.u)) {
					t.Fatal("the rate limit never acts")
				}
				for _, scheme := range schemes {
					nearlyOptimal(t, load(t, source+"crypto: {scheme: "+scheme+"}"), best)
				}
			})
		}
	}
}

// changes returns how each input differs from the one before.
func changes(u [][]float64) (du [][]float64) {
	before := make([]float64, len(u[0]))
	for _, now := range u {
		du, before = append(du, floats.SubTo(make([]float64, len(now)), now, before)), now
	}
	return du
}

// reaches reports whether some row is at an edge of the box.
func reaches(box control.Bounds, rows [][]float64) bool {
	return slices.ContainsFunc(rows, func(row []float64) bool {
		return beyond(box, [][]float64{floats.ScaleTo(make([]float64, len(row)), 1.001, row)}) > 0
	})
}

func TestAPreviewRemovesTheLagBehindASine(t *testing.T) {
	for _, c := range [][2]string{{"", "type: mpc, u_min: -5, u_max: 5"}, {"", "type: lqr"}, {", delay: 0.25", "type: lqr"}} {
		rms := func(preview bool) float64 {
			s := load(t, fmt.Sprintf("period: 0.1\nsteps: 200\nplant: %s, x0: [0, 1]%s}\nreference: {formula: [sin(t), cos(t)]}\n"+
				"controller: {%s, Q: [10, 1], R: 0.1, horizon: 20, preview: %v}", mass, c[0], c[1], preview))
			var sum float64
			for k, y := range simulate(t, s, s.Law.Exact).y {
				sum += math.Pow(y[0]-s.Reference.At(k)[0], 2)
			}
			return math.Sqrt(sum / 200)
		}
		with, without := rms(true), rms(false)
		t.Logf("%v: %.2g rms with a preview, and %.2g without", c, with, without)
		if with > 0.002 || without < 0.05 {
			t.Error("that is not as it should be")
		}
	}
}

func TestAPreviewOutlivesTheEndOfItsFormula(t *testing.T) {
	s := load(t, scalar+"steps: 5\nreference: {formula: sqrt(4 - t)}\ncontroller: {type: lqr, Q: 1, R: 1, preview: true}")
	if y := simulate(t, s, s.Law.Exact).y[4][0]; math.Abs(y) > 0.01 {
		t.Errorf("y ends at %v", y)
	}
}

func TestLQRIsOneStageAndOnlyClips(t *testing.T) {
	const golden = "period: 1\nplant: {type: linear, A: 1, B: 1%s}\ncontroller: {type: lqr, Q: 1, R: 1%s}\ncrypto: {scheme: %s}"
	gain := (math.Sqrt(5) - 1) / 2
	for _, c := range []struct {
		plant, keys string
		u           []float64 // for y = 1 and then y = 2
	}{
		{"", "", []float64{-gain, -2 * gain}},
		{"", ", u_min: -1", []float64{-gain, -1}},
		{", delay: 1", "", []float64{-gain, -gain * (2 - gain)}}, // it allows for the input that is under way
		// The filter's gain is the same number. It starts at 1, and expects 1 − gain next.
		{"", ", observer: {process: 1, measurement: 1}", []float64{-gain, -gain * (1 - gain + gain*(1+gain))}},
	} {
		for _, scheme := range schemes {
			s := load(t, fmt.Sprintf(golden, c.plant, c.keys, scheme))
			first := must(s.Law.Exact(law.Signals{XC: s.InitialState, R: []float64{0}, Y: []float64{1}}))
			second := must(s.Law.Exact(law.Signals{XC: first.Next, R: []float64{0}, Y: []float64{2}, Acting: first.U}))
			_, given, _ := stability.Linearise(s)
			got, radius := slices.Concat(first.U, second.U), stability.Radius(s, given, 0)
			if !floats.EqualApprox(got, c.u, 1e-5) || math.Abs(radius-(1-gain)) > 1e-4 || len(s.Law.Stages()) != 1 {
				t.Errorf("%v under %s: u is %v and the radius %v, in %d stages", c, scheme, got, radius, len(s.Law.Stages()))
			}
		}
	}
}

func TestWithPAModelNeedNotBeStabilisable(t *testing.T) {
	// The second state is a constant load. The least of (y1 + y2 + u)² + u² is at −(y1 + y2)/2.
	s := load(t, program+"controller: {type: mpc, A: [[1, 1], [0, 1]], B: [1, 0], horizon: 1, Q: [1, 0], P: [1, 0], R: 1, u_min: -9}")
	if u := must(s.Law.Exact(law.Signals{XC: s.InitialState, R: []float64{0, 0}, Y: []float64{3, 1}})).U[0]; math.Abs(u+2) > 1e-5 {
		t.Errorf("u is %v", u)
	}
}

func TestABoundThatADisturbanceBreaksIsWonBack(t *testing.T) {
	const source = `period: 0.5
steps: 200
plant: {type: tf, continuous: true, num: 2, den: [5, 1], delay: 1.3, noise: 0.002, disturbance: "t > 40 ? 0.5 : 0"}
reference: {constant: 2}
controller: {type: mpc, Q: 1, S: 1, offset_free: true, du_max: 0.05, y_max: 1, observer: {process: 1e-5, measurement: 1e-4}}
`
	for _, scheme := range schemes {
		s := load(t, source+"crypto: {scheme: "+scheme+"}")
		s.Experiment.Seed = new(uint64(1))
		tr := simulate(t, s, s.Law.Exact)
		y := slices.Concat(tr.y...)
		if slices.Max(y) > 1.8 || slices.Max(y[150:]) > 1.02 || slices.Min(y[150:]) < 0.95 || !strings.Contains(fmt.Sprint(tr.warnings), "keeps y1 within") {
			t.Errorf("under %s, y is %.3g, after %d warnings", scheme, y, len(tr.warnings))
		}
	}
}

// This times the robot's share and the products in floating point, with every rate limit acting.
func BenchmarkProcessMPC(b *testing.B) {
	s := must(loadRobot(examples + "wood-berry.yaml"))
	in, multiply := law.Signals{XC: s.InitialState, R: []float64{5, 0}, Y: []float64{0, 0}}, precision.Rounded(s.Law, false, false)
	for b.Loop() {
		must(s.Law.Step(in, multiply))
	}
}
