package control_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// shared holds outside files. A test that needs one is skipped without it.
const shared = "../../../shared/data/"

const examples = "../../deployments/scenarios/"

var schemes = []string{"paillier", "bgv"}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func readShared(t *testing.T, name string) []byte {
	data, err := os.ReadFile(shared + name)
	if err != nil {
		t.Skip(err)
	}
	return data
}

func tryLoad(t testing.TB, source string) (*plan.Robot, error) {
	path := filepath.Join(t.TempDir(), "s.yaml")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	return loadRobot(path)
}

func loadRobot(name string, assignments ...string) (*plan.Robot, error) {
	p, err := scenario.Load(name, assignments...)
	if err != nil {
		return nil, err
	}
	return p.Robots[0], nil
}

func load(t testing.TB, source string) *plan.Robot {
	t.Helper()
	s, err := tryLoad(t, source)
	if err != nil {
		t.Fatalf("%s\n%v", source, err)
	}
	return s
}

type evaluator = func(law.Signals) (law.Output, error)

// A trace has a row for each step.
type trace struct {
	y, u     [][]float64
	warnings []string
}

// simulate closes the scenario's loop with some evaluation of its law.
func simulate(t *testing.T, s *plan.Robot, evaluate evaluator) (tr trace) {
	t.Helper()
	p, xc := must(sim.Open(t.Context(), s, plan.Opening{})), s.InitialState
	acting := make([]float64, s.Law.Shape().Inputs)
	for k := range s.Steps {
		in := law.Signals{XC: xc, R: s.Reference.At(k), Y: must(p.Measure(t.Context())), Acting: acting}
		in.Ahead = func(periods int) []float64 { return s.Reference.At(k + periods) }
		if limited, ok := p.(robot.Limited); ok {
			in.Limit = limited.Limiter()
		}
		out, err := evaluate(in)
		if err == nil {
			err = p.Apply(t.Context(), out.U)
		}
		if err != nil {
			t.Fatalf("step %d: %v", k, err)
		}
		xc, acting, tr.y, tr.u = out.Next, out.U, append(tr.y, in.Y), append(tr.u, out.U)
		if out.Warning != "" {
			tr.warnings = append(tr.warnings, out.Warning)
		}
	}
	return tr
}

// benchmarkRecipe times the robot's own share of a law, without its products.
func benchmarkRecipe(b *testing.B, s *plan.Robot, y []float64) {
	in, z := law.Signals{XC: s.InitialState, R: s.Reference.At(0), Y: y}, slices.Repeat([]float64{-0.01}, law.MaxSize)
	b.ReportAllocs()
	for b.Loop() {
		must(s.Law.Step(in, func(_ int, stage *law.Law, _ []float64) ([]float64, error) { return z[:stage.Shape().Results()], nil }))
	}
}
