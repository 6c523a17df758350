package plant

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/robot/reference"
)

func near(t *testing.T, what string, got []float64, tolerance float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, tolerance) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestPointBMovesAsCommanded(t *testing.T) {
	p := NewDiffDrive(KheperaIV(), reference.Pose{X: 1, Y: 2, Theta: 2.5}, 1e-4)
	before := p.pointB()
	check(t, p.Apply(t.Context(), []float64{0.1, -0.2}))
	near(t, "B's velocity", floats.ScaleTo(before, 1e4, floats.SubTo(before, p.pointB(), before)), 1e-4, 0.1, -0.2)
}

func TestWheelsSaturateTogether(t *testing.T) {
	wheels := func(scale float64) []float64 {
		p := NewDiffDrive(KheperaIV(), reference.Pose{}, 0.15)
		check(t, p.Apply(t.Context(), []float64{0.21 * scale, 0.1 * scale}))
		return p.Wheels()
	}
	const turn = 0.1047 / 2 / 0.021
	near(t, "below the limit", wheels(1), 1e-12, 10+turn, 10-turn)
	near(t, "above it", wheels(100), 1e-12, 38.7, 38.7*(10-turn)/(10+turn))
}

func TestZeroOrderHold(t *testing.T) {
	m, err := Model{A: [][]float64{{0, 1}, {0, -2}}, B: [][]float64{{0}, {1}}, C: [][]float64{{1, 0}}}.Discretise(0.5)
	check(t, err)
	p, err := NewLinear(m, []float64{1, 1})
	check(t, err)
	check(t, p.Apply(t.Context(), []float64{4}))
	decay := math.Exp(-1) // the speed goes from 1 towards 2
	near(t, "the state", p.State(), 1e-12, 2-(1-decay)/2, 2-decay)

	if _, err := (Model{A: [][]float64{{1e6}}, B: [][]float64{{1}}, C: [][]float64{{1}}}).Discretise(1); err == nil {
		t.Error("an overflow was accepted")
	}
}

func TestTheLimiterGivesWhatTheWheelsCanDo(t *testing.T) {
	p := NewDiffDrive(KheperaIV(), reference.Pose{Theta: math.Pi / 2}, 0.15)
	limit := p.Limiter()
	check(t, p.Apply(t.Context(), []float64{1, 0})) // it keeps the heading that it was made at
	near(t, "within the limit", limit([]float64{0.1, -0.2}), 0, 0.1, -0.2)
	near(t, "at rest", limit([]float64{0, 0}), 0, 0, 0)
	near(t, "straight ahead", limit([]float64{0, 5}), 1e-12, 0, 38.7*0.021)
}

func TestALateInputActsForTheRestOfThePeriod(t *testing.T) {
	lag := Model{A: [][]float64{{-2}}, B: [][]float64{{2}}, C: [][]float64{{1}}}
	continuous, err := NewSampled(lag, true, []float64{1}, 0.5)
	check(t, err)
	discrete, err := NewSampled(lag, false, []float64{1}, 0.5)
	check(t, err)
	x := 1.0
	for _, delay := range []time.Duration{100 * time.Millisecond, 100 * time.Millisecond, 0, 500 * time.Millisecond, 350 * time.Millisecond} {
		check(t, continuous.ApplyLate(t.Context(), []float64{3}, []float64{-1}, delay))
		x = 3 + (x-3)*math.Exp(-2*delay.Seconds())
		x = -1 + (x+1)*math.Exp(-2*(0.5-delay.Seconds()))
		near(t, "continuous", continuous.State(), 1e-12, x)
	}
	check(t, discrete.ApplyLate(t.Context(), []float64{3}, []float64{-1}, 100*time.Millisecond))
	near(t, "discrete", discrete.State(), 1e-12, -2+2*(0.2*3-0.8))

	wheeled := NewDiffDrive(KheperaIV(), reference.Pose{}, 0.5)
	check(t, wheeled.Apply(t.Context(), []float64{0.2, 0}))
	check(t, wheeled.ApplyLate(t.Context(), []float64{0.2, 0}, []float64{0.1, 0}, 100*time.Millisecond))
	near(t, "wheeled", wheeled.State(), 1e-12, 0.2*0.6+0.1*0.4, 0, 0)
}
