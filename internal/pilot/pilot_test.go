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

func TestAChangedLawStartsFromTheLastInputOfALaw(t *testing.T) {
	stage, err := law.NewStage("s", [][]float64{{1}}, 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	sized := func(states int, align func(law.Signals) []float64) *law.Staged {
		l, err := law.NewStaged(law.StagedSpec{
			Name: "s", Shape: law.Shape{States: states, Measurements: 1, Inputs: 1}, Stages: []*law.Law{stage}, Align: align,
			Recipe: func(law.Signals, law.Multiply) (law.Output, error) { return law.Output{}, nil },
		})
		if err != nil {
			t.Fatal(err)
		}
		return l
	}
	for name, c := range map[string]struct {
		next Config
		want []float64
	}{
		"of the same size": {Config{Law: sized(1, nil), State: []float64{9}}, []float64{3}},
		"of another size":  {Config{Law: sized(2, nil), State: []float64{8, 9}}, []float64{8, 9}},
		"that aligns":      {Config{Law: sized(1, func(in law.Signals) []float64 { return in.Acting })}, []float64{5}},
	} {
		p, good := New(Config{Law: sized(1, nil)}), law.Signals{Y: []float64{0}}
		p.End(p.Begin(good, nil), Choice{Output: law.Output{Next: []float64{3}, U: []float64{5}}, Origin: Cloud, Verified: true})
		p.Change(c.next)
		bad := p.Begin(law.Signals{}, nil)
		p.End(bad, p.Missed(bad))
		if xc := p.Begin(good, nil).XC; !slices.Equal(xc, c.want) {
			t.Errorf("a law %s starts at %v", name, xc)
		}
	}
}
