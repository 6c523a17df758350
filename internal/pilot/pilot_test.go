package pilot

import (
	"slices"
	"testing"

	"github.com/veriloop/veriloop/shared/law"
)

func TestAFallbackFollowsThePlantWhileTheCloudDrives(t *testing.T) {
	stage, err := law.NewStage("sum", [][]float64{{1}}, 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	// Its state is the sum of the inputs that have acted, and it gives that as u.
	sum := func(in law.Signals) []float64 { return []float64{in.XC[0] + in.Acting[0]} }
	l, err := law.NewStaged(law.StagedSpec{
		Name: "sum", Shape: law.Shape{States: 1, Measurements: 1, Inputs: 1}, Stages: []*law.Law{stage}, Skip: sum,
		Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
			z, err := multiply(sum(in))
			return law.Output{Next: z, U: z}, err
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	p := New(Config{Law: l, Local: l.Exact, Fallback: l})
	for _, u := range []float64{1, 2, 4} {
		p.End(p.Begin(law.Signals{Y: []float64{0}}, nil), Choice{Output: law.Output{Next: []float64{0}, U: []float64{u}}, Origin: Cloud, Verified: true})
	}
	c, err := p.Unanswered(p.Begin(law.Signals{Y: []float64{0}}, nil))
	if err != nil || !slices.Equal(c.U, []float64{7}) {
		t.Errorf("the fallback gives %v, %v", c.U, err)
	}
}
