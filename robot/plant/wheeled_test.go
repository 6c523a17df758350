package plant

import (
	"context"
	"errors"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/veriloop/veriloop/robot"
)

// A unicycle moves for a microsecond under each input.
type unicycle struct{ pose, u []float64 }

const instant = 1e-6

func (p *unicycle) Measure(context.Context) ([]float64, error) { return p.pose, nil }
func (p *unicycle) Operator() robot.Operator                   { return robot.Operator{Applied: p.u} }
func (p *unicycle) Warning() string                            { return "" }
func (p *unicycle) Stop() error                                { return nil }

func (p *unicycle) Apply(_ context.Context, u []float64) error {
	sin, cos := math.Sincos(p.pose[2])
	p.u, p.pose = u, []float64{p.pose[0] + instant*u[0]*cos, p.pose[1] + instant*u[0]*sin, p.pose[2] + instant*u[1]}
	return nil
}

func TestPointBMovesAsToldWithinTheLimits(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		base := &unicycle{pose: []float64{1, -2, rapid.Float64Range(-7, 7).Draw(r, "theta")}}
		u := rapid.SliceOfN(rapid.Float64Range(-1, 1), 2, 2).Draw(r, "u")
		w := NewWheeled(base, Steering{Lookahead: 0.1, MaxSpeed: 0.22, MaxTurn: 2.8})
		before, err := w.Measure(t.Context())
		check(t, err)
		limited := w.Limiter()(u)
		check(t, w.Apply(t.Context(), u))
		near(t, "applied", w.Operator().Applied, 1e-12, limited...)
		after, err := w.Measure(t.Context())
		check(t, err)
		near(t, "B's velocity", []float64{(after[0] - before[0]) / instant, (after[1] - before[1]) / instant}, 1e-5, limited...)
		load := max(math.Abs(base.u[0])/0.22, math.Abs(base.u[1])/2.8)
		if cut := limited[0] != u[0] || limited[1] != u[1]; load > 1 || (cut && load < 1-1e-9) {
			r.Errorf("u = %v gave %v", u, base.u)
		}
	})
}

type guardedUnicycle struct {
	unicycle
	pace time.Duration
}

func (p *guardedUnicycle) Pace(period time.Duration) { p.pace = period }

func TestAWheeledRobotPacesItsGuard(t *testing.T) {
	base := new(guardedUnicycle)
	NewWheeled(base, Steering{}).Pace(time.Second)
	if base.pace != time.Second {
		t.Errorf("the guard was told %v", base.pace)
	}
}

func TestARobotThatNeverMovesGetsAWarning(t *testing.T) {
	for name, c := range map[string]struct {
		told, moves float64 // m/s
		warns       bool
	}{"deaf": {0.1, 0, true}, "slipping": {0.1, 0.02, false}, "at rest": {0.001, 0, false}} {
		synctest.Test(t, func(t *testing.T) {
			base := &unicycle{pose: []float64{1, 2, 0}}
			w := NewWheeled(base, Steering{Lookahead: 0.1, MaxSpeed: 1, MaxTurn: 1})
			for range 30 {
				_, err := w.Measure(t.Context())
				check(t, errors.Join(err, w.Apply(t.Context(), []float64{c.told, 0})))
				time.Sleep(100 * time.Millisecond)
				base.pose[0] += c.moves / 10
			}
			if warns := w.Warning() != ""; warns != c.warns {
				t.Errorf("%s: the warning is %q", name, w.Warning())
			}
		})
	}
}
