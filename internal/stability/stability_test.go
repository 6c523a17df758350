package stability

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
)

func TestRadiusOfTheClosedLoop(t *testing.T) {
	const integrator = "period: 1\nplant: {type: tf, num: 1, den: [1, 0], continuous: true}\n"
	for source, want := range map[string]float64{
		integrator + "controller: {kp: 0.25}":                                                                           0.75, // the integral is idle
		integrator + "controller: {kp: 2.5}":                                                                            1.5,
		integrator + "controller: {type: pid, kd: 0.25}":                                                                1,
		integrator + "controller: {type: pid, kp: 0.5, kd: 0.25}":                                                       (0.25 + math.Sqrt(1.0625)) / 2, // z² − z/4 − 1/4
		integrator + "controller: {kp: 1, ki: 0.5}":                                                                     math.Sqrt(0.5),                 // z² − z + 1/2
		integrator + "controller: {kp: 0.26}\ncrypto: {gain_delta: 0.1}":                                                0.7,
		integrator + "controller: {kp: 1.5, u_min: 1, u_max: 2}":                                                        0.5,
		strings.Replace(integrator, "}", ", delay: 1}", 1) + "controller: {kp: 1.5}":                                    math.Sqrt(1.5),
		strings.Replace(integrator, "}", ", delay: 0.25}", 1) + "controller: {kp: 1.5}":                                 math.Sqrt(0.375),
		strings.Replace(integrator, "}", ", delay: 0.75}", 1) + "controller: {kp: 1.5}\nnetwork: {delay: 0.25}":         math.Sqrt(1.5),
		strings.Replace(integrator, "}", ", delay: 4}", 1) + "controller: {kp: 0.347296}\ncrypto: {gain_delta: auto}":   1 - 1e-7,         // the limit is 2·sin(π/18)
		integrator + "controller: {kp: 1.5}\nactuate: at_deadline":                                                      math.Sqrt(1.5),   // z² − z + 3/2
		integrator + "controller: {kp: 1.5}\nnetwork: {delay: 0.25}":                                                    math.Sqrt(0.375), // z² + z/8 + 3/8
		"period: 1\nplant: {type: linear, A: 2, B: 1}\ncontroller: {type: mpc, horizon: 1, Q: 1, R: 3, P: 1, u_max: 1}": 1.5,
	} {
		s := load(t, source).Robots[0]
		f, _, ok := Linearise(s)
		if got := Radius(s, f, s.InputDelay()); !ok || !(math.Abs(got-want) < 1e-6) || Unstable(s) != (want > 1) {
			t.Errorf("%s\nhas radius %v, want %v; unstable: %v", source, got, want, Unstable(s))
		}
	}
	if s, err := scenario.Load("policy"); err != nil || Unstable(s.Robots[0]) {
		t.Errorf("a loop that is not linear is called unstable, or %v", err)
	}
}

func load(t *testing.T, source string) *plan.Plan {
	path := filepath.Join(t.TempDir(), "s.yaml")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	p, err := scenario.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return p
}
