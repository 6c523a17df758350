package record

import (
	"math"
	"testing"

	"github.com/veriloop/veriloop/robot"
)

func TestOnlyALoopThatRunsAwayIsSaidToDiverge(t *testing.T) {
	after := func(t0 float64, f func(float64) float64) func(float64) float64 {
		return func(t float64) float64 { return 1e-4 + f(max(t-t0, 0)) }
	}
	settles := func(t float64) float64 { return 1 - math.Exp(-t/3) }
	square := func(t float64) float64 { return t * t }
	for name, c := range map[string]struct {
		y                func(t float64) float64
		tracks, diverges bool
	}{
		"a car that speeds up":           {square, false, false},
		"a car that sets off late":       {after(3, square), false, false},
		"a car that speeds up from afar": {func(t float64) float64 { return 50 + t*t*t }, false, false},
		"an unstable plant":              {math.Exp, false, true},
		"an early step in the load":      {after(3, settles), true, false},
		"a step at half time":            {after(5.5, settles), true, false},
		"a late step":                    {after(7.4, square), true, false},
		"an error that follows a ramp":   {after(2.6, func(t float64) float64 { return t }), true, false},
		"a saturated wrong sign":         {square, true, true},
		"a growing oscillation":          {func(t float64) float64 { return math.Exp(t/2) * math.Sin(5*t) }, true, true},
	} {
		var samples []Sample
		for k := range 200 {
			samples = append(samples, Sample{Step: robot.Step{R: []float64{0}, Y: []float64{c.y(float64(k) / 20)}}, NoReference: !c.tracks})
		}
		if got := divergence(samples); (got != "") != c.diverges {
			t.Errorf("%s gives %q", name, got)
		}
	}
}
