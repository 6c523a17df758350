package watch

import (
	"slices"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/robot"
)

// Change says that the robot has begun a later version. Only its trace goes on, since all
// else here computes with the first.
func (r *Robot) Change(next *plan.Robot) { r.later = next }

// laterStep is Step for a later version. The trace's readers know the first version's
// signals, so the step is cut to their sizes.
func (r *Robot) laterStep(step robot.Step) (warning string) {
	shape := r.plan.Law.Shape()
	step.R, step.XC = resized(step.R, shape.References), resized(step.XC, shape.States)
	if !slices.Equal(r.plan.Recorded, r.later.Recorded) {
		step.Recorded = nil
	}
	sample := record.Sample{Step: step, Angles: r.angles, NoReference: !r.later.Tracks()}
	if news := r.Trace.Add(sample); news {
		return step.Warning
	}
	return ""
}

func resized(v []float64, length int) []float64 {
	out := make([]float64, length)
	copy(out, v)
	return out
}
