package sim

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

func load(t *testing.T, source string) *plan.Plan {
	t.Helper()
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

// Both robots of this world measure the integral of both inputs.
const sharedTank = `{period: 1, robots: 2, safe_input: 1, controller: {kp: 0.25}, reference: {constant: 8},
  world: {type: linear, continuous: true, A: 0, B: [[1, 1]], C: [[1], [1]]}}`

func openAll(t *testing.T, p *plan.Plan) (all []robot.Simulated) {
	var plants Plants
	for _, r := range p.Robots {
		opened, err := plants.Open(t.Context(), r, plan.Opening{})
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, opened.(robot.Simulated))
	}
	return all
}

func TestAWorldWaitsForEveryPartAndFeelsEachInputFromItsMoment(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, parts := t.Context(), openAll(t, load(t, sharedTank))
		apply := func(i int, before, u float64, delay time.Duration) {
			if err := parts[i].ApplyLate(ctx, []float64{before}, []float64{u}, delay); err != nil {
				t.Fatal(err)
			}
		}
		apply(0, 4, 8, time.Second/4)
		soon, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		if y, err := parts[0].Measure(soon); err == nil {
			t.Fatalf("the world went on to %v without the second robot", y)
		}
		if parts[0].Apply(ctx, []float64{0}) == nil {
			t.Error("a robot gave two inputs for one period")
		}
		apply(1, 100, 200, time.Second/2)
		first, _ := parts[0].Measure(ctx)
		_ = parts[1].Stop()
		apply(0, 0, 0, 0)
		second, _ := parts[0].Measure(ctx)
		left, _ := parts[1].Measure(ctx)
		if got := slices.Concat(first, second, left); !floats.EqualApprox(got, []float64{157, 158, 157}, 1e-9) {
			t.Errorf("got %v", got)
		}
	})
}

func TestOneStepperRunsALoneRobotATeamAndAWorld(t *testing.T) {
	const integrator = "period: 1, plant: {type: linear, A: 1, B: 1, x0: 0.3}, crypto: {delta: 1}"
	for source, want := range map[string]string{
		"{" + integrator + ", controller: {kp: 0.5}, reference: {constant: 2}}":                         "1.15 1.3",
		"{" + integrator + ", robots: 2, controller: {type: team, share: y1 + 1, weights: all, u: z1}}": "2.9 2.3",
		sharedTank: "4 4",
	} {
		var got []string
		for _, rounding := range []Rounding{Unrounded, Exact} {
			stepper := NewStepper(load(t, source).Groups()[0], rounding, plan.Opening{})
			err := stepper.Start(t.Context())
			var rows []Row
			for k := 0; k < 2 && err == nil; k++ {
				rows, err = stepper.Round(t.Context(), k)
			}
			if err != nil {
				t.Fatal(err)
			}
			stepper.Stop()
			got = append(got, fmt.Sprintf("%.6g", rows[0].Y[0]))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: y is %v after a period, and not %s", source, got, want)
		}
	}
}

func TestTheRefereeJudgesAMemberByWhoWasPresent(t *testing.T) {
	p := load(t, "{period: 1, robots: 3, plant: {type: linear, A: 1, B: 1}, controller: {type: team, share: y1, weights: all, quorum: 1, u: z1}}")
	referee := NewReferee(p.Robots)
	step := robot.Step{Y: []float64{1}, Source: robot.FromCloud, Verified: true}
	referee.Post(0, step, []float64{1})
	referee.Post(1, step, []float64{10})
	for _, c := range []struct {
		present byte
		u       float64
		wrong   bool
	}{{0b011, 11, false}, {0b001, 1, false}, {0b001, 11, true}, {0b111, 5, false}} { // the last has a share that it has not seen
		step.Present, step.U, step.Chosen = []byte{c.present}, []float64{c.u}, []float64{c.u}
		if wrong, _ := referee.Judge(0, step); wrong != c.wrong {
			t.Errorf("wrong for %+v", c)
		}
	}
}
