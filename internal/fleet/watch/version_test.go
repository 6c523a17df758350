package watch

import (
	"testing"

	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

func TestALaterVersionTracksOnlyIfItHasAReference(t *testing.T) {
	for reference, want := range map[string]bool{"reference=": false, "reference={constant: 1}": true} {
		p, err := scenario.Load(scenario.Default, "plant={type: linear, A: 1, B: 1}", "controller={type: nonlinear, terms: r1 + y1, K: 1}", reference)
		if err != nil {
			t.Fatal(err)
		}
		r := NewTraces(p).Robots[0]
		r.Change(p.Robots[0])
		r.Step(t.Context(), robot.Step{Verdict: robot.StepOK, R: []float64{0}, Y: []float64{1}, U: []float64{0}})
		if got := r.Trace.View().Samples[0].Tracks(); got != want {
			t.Errorf("with %s, it tracks: %v", reference, got)
		}
	}
}
