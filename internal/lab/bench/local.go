package bench

import (
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/shared/law"
)

// Local returns how long the robot takes to compute an input itself: by its fallback,
// or else by its law, exactly as a cloud would.
func Local(s *plan.Robot) time.Duration {
	evaluate, state := s.Law.Exact, s.InitialState
	if f := s.Fallback; f != nil {
		evaluate, state = f.Law.Clear, f.InitialState
	}
	first := s.HonestStep(0)
	in := law.Signals{XC: state, R: first.R, Y: make([]float64, s.Law.Shape().Measurements), Ahead: first.Ahead, Acting: s.SafeInput, Limit: slices.Clone[[]float64]}
	times := make([]time.Duration, leastSteps)
	for i := range times {
		began := time.Now()
		_, _ = evaluate(in) // this is run for the time that it takes
		times[i] = time.Since(began)
	}
	return median(times)
}
