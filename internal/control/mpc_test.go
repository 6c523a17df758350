package control_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/mpc"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/shared/law"
)

func cost(s *plan.Robot, tr trace) (sum float64) {
	c := s.Design.(mpc.MPC)
	for k, y := range tr.y {
		e, u := mat.NewVecDense(len(y), floats.SubTo(slices.Clone(y), y, s.Reference.At(k))), mat.NewVecDense(len(tr.u[k]), tr.u[k])
		sum += mat.Inner(e, dense(c.Q), e) + mat.Inner(u, dense(c.R), u)
	}
	for _, du := range changes(tr.u) {
		if c.S != nil {
			sum += mat.Inner(column(du), dense(c.S), column(du))
		}
	}
	return sum
}

// beyond returns how far the rows leave a box.
func beyond(box control.Bounds, rows [][]float64) (most float64) {
	for _, row := range rows {
		for i, x := range row {
			most = max(most, x-box.High[i], box.Low[i]-x)
		}
	}
	return most
}

func nearlyOptimal(t *testing.T, s *plan.Robot, best trace) {
	t.Helper()
	got := simulate(t, s, s.Law.Exact)
	excess, out := cost(s, got)/cost(s, best)-1, beyond(s.Outputs, got.y)
	t.Logf("%s: the cost is %+.4f%% from the best, and states are up to %.2g out", s.Scheme.Name, 100*excess, out)
	if !(max(excess, -excess) < 0.01) || out > 0.005 || beyond(s.Inputs, got.u) > 0 || beyond(s.Changes, changes(got.u)) > 1e-12 || got.warnings != nil {
		t.Errorf("that is too much, or an input is out of bounds; %d warnings", len(got.warnings))
	}
}

func TestMPCIsNearlyOptimal(t *testing.T) {
	for _, file := range must(filepath.Glob("testdata/*.yaml")) {
		t.Run(filepath.Base(file), func(t *testing.T) {
			source := string(must(os.ReadFile(file)))
			s := load(t, source)
			best := simulate(t, s, exactMPC(s.Design.(mpc.MPC)))
			for _, scheme := range schemes {
				nearlyOptimal(t, load(t, source+"crypto: {scheme: "+scheme+"}"), best)
			}
		})
	}
}

func TestMPCMatchesAnOutsideSolver(t *testing.T) {
	for _, name := range []string{"osqp_quadcopter", "vempc_pendulum"} {
		var keys map[string]json.RawMessage
		var exact struct{ X, U [][]float64 }
		if json.Unmarshal(must(os.ReadFile("testdata/published/"+name+".json")), &keys) != nil || json.Unmarshal(keys["exact"], &exact) != nil {
			t.Fatal(name, "is not JSON")
		}
		source := os.Expand(`{period: $period, steps: $steps, plant: {type: linear, A: $A, B: $B, x0: $x0}, reference: {constant: $x_ref},
			controller: {type: mpc, horizon: $horizon, Q: $Q, R: $R, P: $P, u_ref: 0, u_min: $u_min, u_max: $u_max, x_min: $x_min, x_max: $x_max},
			crypto: `, func(key string) string { return string(keys[key]) })
		for _, crypto := range []string{"{}", "{scheme: bgv}", "{scheme: bgv, delta: 1e-4, gain_delta: 1e-4}", "{delta: 1e-5}", "{scheme: bgv, gain_delta: 1e-5}"} {
			nearlyOptimal(t, load(t, source+crypto+"}"), trace{y: exact.X[:len(exact.U)], u: exact.U})
		}
		s := load(t, source+"{}}")
		if ours := simulate(t, s, exactMPC(s.Design.(mpc.MPC))); !floats.EqualApprox(slices.Concat(ours.u...), slices.Concat(exact.U...), 1e-4) {
			t.Errorf("%s: the tests' own solver gives %v, not %v", name, ours.u, exact.U)
		}
	}
}

const scalar = "period: 1\nplant: {type: linear, A: 0.5, B: 2}\n"

func TestMPCByHand(t *testing.T) {
	const one = scalar + "controller: {type: mpc, horizon: 1, Q: 1, P: 1, R: 4, "
	for _, c := range []struct {
		source  string
		r, y, u float64
	}{
		{one + "}", 0, 8, -1},          // the least of (4 + 2u)² + 4u²
		{one + "rounds: 1}", 4, 4, 1},  // what holds x at 4
		{one + "u_ref: 0}", 4, 4, 0.5}, // the least of (2u − 2)² + 4u²
		{one + "u_min: -0.25}", 0, 8, -0.25},
		{one + "x_max: 1}", 0, 8, -1.5},
		{one + "x_max: 1, rounds: 1}", 0, 8, -1.5},
		{one + "x_min: 3, x_max: 3}", 0, 8, -0.5},
		{one + "u_min: 2, u_max: 2}", 0, 8, 2},
		{one + "A: 1, B: 1}", 0, 5, -1},
		{one + "A: 0, B: 1, continuous: true}", 0, 5, -1},
		{scalar + "controller: {type: mpc, A: 1, B: 1, Q: 1, R: 1}", 0, 1, -(math.Sqrt(5) - 1) / 2}, // P is the golden ratio
	} {
		for _, scheme := range schemes {
			s := load(t, c.source+"\ncrypto: {scheme: "+scheme+"}")
			out, err := s.Law.Exact(law.Signals{XC: s.InitialState, R: []float64{c.r}, Y: []float64{c.y}})
			if err != nil || math.Abs(out.U[0]-c.u) > 1e-4 || out.Warning != "" {
				t.Errorf("%s\n%s: got %v, %v; want u = %v", c.source, scheme, out, err, c.u)
			}
		}
	}
}

func TestAnInfeasibleStateGivesBoundedInputsAndAWarning(t *testing.T) {
	for _, c := range []struct {
		file, from, to string
		recovers       bool
	}{
		{"../../deployments/scenarios/mpc-pendulum.yaml", "[0.3, 0.1]", "[0.6, 0]", true},
		{"../../deployments/scenarios/mpc-pendulum.yaml", "[0.3, 0.1]", "[0.3, 2.5]", true},
		{"../../deployments/scenarios/mpc-pendulum.yaml", "[0.3, 0.1]", "[1e6, -1e3]", false},
		{"testdata/integrator.yaml", "[-4.9, -0.5]", "[-0.9, 1.5]", true}, // within its bounds, but too fast to stop
		{"testdata/ball.yaml", "[-0.19, 0]", "[0.009, 0.09]", true},
		{"testdata/aircraft.yaml", "continuous: true", "continuous: true\n  x0: [0, 5, 20, 0]", true},
		{"testdata/quadrotor.yaml", "[0, 1, -1.5,", "[0, 7, -8,", true},
	} {
		s := load(t, strings.Replace(string(must(os.ReadFile(c.file))), c.from, c.to, 1))
		if _, err := exactMPC(s.Design.(mpc.MPC))(law.Signals{R: s.Reference.At(0), Y: s.Plant.X0}); err == nil {
			t.Fatalf("%v is feasible", c)
		}
		tr := simulate(t, s, s.Law.Exact)
		if beyond(s.Inputs, tr.u) > 0 || !strings.Contains(fmt.Sprint(tr.warnings), "infeasible") {
			t.Errorf("%v: inputs %v, warnings %q", c, tr.u, tr.warnings)
		}
		if c.recovers && (beyond(s.Outputs, tr.y[s.Steps/2:]) > 0.005 || len(tr.warnings) > s.Steps/2) {
			t.Errorf("%v: ends at %v, after %d warnings", c, tr.y[s.Steps-1], len(tr.warnings))
		}
	}
}

func TestAStateBeyondAWallComesBackThoughItsTargetLiesFurtherOut(t *testing.T) {
	source := strings.Replace(string(must(os.ReadFile("testdata/ball.yaml"))), "[-0.19, 0]", "[0.05, 0]", 1)
	s := load(t, source+"reference: {constant: [0.2, 0]}")
	if y := simulate(t, s, s.Law.Exact).y; beyond(s.Outputs, y) > 0.0401 || math.Abs(y[s.Steps-1][0]-0.005) > 0.005 {
		t.Errorf("it goes %v too far, and ends at %v", beyond(s.Outputs, y), y[s.Steps-1])
	}
}

func TestTheBuiltInMPCCatchesUpWithinItsSpeedLimit(t *testing.T) {
	s := must(loadRobot("mpc"))
	tr, speed := simulate(t, s, s.Law.Exact), 0.0
	for k, u := range tr.u {
		speed = max(speed, floats.Norm(u, math.Inf(1)))
		if k > 100 && floats.Distance(tr.y[k], s.Reference.At(k), 2) > 0.04 {
			t.Fatalf("step %d is at %v, not %v", k, tr.y[k], s.Reference.At(k))
		}
	}
	if speed != 0.12 || s.Scheme.Name != "bgv" || s.Warnings != nil || tr.warnings != nil {
		t.Errorf("the top speed is %v under %s, with warnings %q and %q", speed, s.Scheme.Name, s.Warnings, tr.warnings)
	}
}

func BenchmarkMPCRecipe(b *testing.B) {
	s := must(loadRobot("../../deployments/scenarios/mpc-pendulum.yaml"))
	benchmarkRecipe(b, s, []float64{0.3, 0.1})
}

func TestMPCKeepsASmallAxisBesideALargeOne(t *testing.T) {
	const controller = "\ncontroller: {type: mpc, Q: 1, R: 1, "
	for _, bounds := range []string{"", "u_min: [-100, -0.001]"} {
		for _, scheme := range schemes {
			both := load(t, "period: 1\nsteps: 30\nplant: {type: linear, A: [[1, 0], [0, 1]], B: [[1, 0], [0, 1]], x0: [1e5, 0.02]}"+controller+bounds+"}\ncrypto: {scheme: "+scheme+"}")
			got, want := simulate(t, both, both.Law.Exact), simulate(t, both, both.Law.Clear)
			for k, y := range got.y {
				if math.Abs(y[1]-want.y[k][1]) > 0.01*0.02 || got.warnings != nil {
					t.Fatalf("%q under %s: y2 is %v at step %d, not %v; warnings: %q", bounds, scheme, y[1], k, want.y[k][1], got.warnings)
				}
			}
		}
	}
}

func TestMPCWarnsOfAnInputThatItLoses(t *testing.T) {
	// The small state moves the large one a little, so they are one axis.
	const source = "period: 1\nsteps: 3\nplant: {type: linear, A: [[1, 1e-6], [0, 1]], B: [[1, 0], [0, 1]], x0: [1e5, 0.02]}\ncontroller: {type: mpc, Q: 1, R: 1}\n"
	s := load(t, source)
	if tr := simulate(t, s, s.Law.Exact); !strings.Contains(fmt.Sprint(tr.warnings), "u2 is lost in rounding") {
		t.Errorf("the inputs are %v, with the warnings %q", tr.u, tr.warnings)
	}
	s = load(t, source+"crypto: {delta: 1e-9, gain_delta: 1e-12}")
	got, want := simulate(t, s, s.Law.Exact), simulate(t, s, s.Law.Clear)
	if math.Abs(got.u[0][1]/want.u[0][1]-1) > 1e-4 {
		t.Errorf("with the finer steps that the warning names, u2 is %v, not %v", got.u[0][1], want.u[0][1])
	}
}
