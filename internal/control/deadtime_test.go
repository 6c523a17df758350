package control_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// A change is a step in an input.
type change struct{ at, size float64 }

// lagged is the response of gain·exp(−delay·s)/(lag·s + 1), in closed form.
func lagged(changes []change, gain, lag, delay, t float64) (y float64) {
	for _, c := range changes {
		y += c.size * gain * (1 - math.Exp(-max(t-c.at-delay, 0)/lag))
	}
	return y
}

func TestADeadTimeEqualsItsClosedForm(t *testing.T) {
	const period = 0.5
	for _, delays := range [][2]float64{{0, 0.5}, {0.2, 1.35}, {3, 0.499}, {0.7, 0.7}} {
		for _, source := range []string{
			"{type: linear, continuous: true, A: [[-0.25, 0], [0, -2]], B: [[0.75, 0], [0, -2]], C: [1, 1], delay: [%v, %v]}",
			"{type: ode, dx: [(3*u1 - x1)/4, -2*(u2 + x2)], y: x1 + x2, delay: [%v, %v]}",
			"{type: tf, continuous: true, entries: [[{num: 3, den: [4, 1], delay: %v}, {num: -1, den: [0.5, 1], delay: %v}]]}",
			"{type: tf, continuous: true, entries: [[{num: 3, den: [4, 1], delay: %v}, {num: -1, den: [0.5, 1]}], [0, 0]], delay: [0, %v]}",
		} {
			source = fmt.Sprintf(source, delays[0], delays[1])
			s := load(t, "period: 0.5\ncontroller: {type: nonlinear, terms: y1, K: [0, 1]}\nplant: "+source)
			p, random := must(sim.Open(t.Context(), s, plan.Opening{})).(robot.Simulated), rand.New(rand.NewPCG(5, 6))
			var changes [2][]change
			before := make([]float64, 2)
			for k := range 40 {
				now := float64(k) * period
				want := lagged(changes[0], 3, 4, delays[0], now) + lagged(changes[1], -1, 0.5, delays[1], now)
				if got := must(p.Measure(t.Context()))[0]; math.Abs(got-want) > 1e-9 {
					t.Fatalf("%s is at %v after %v s, not %v", source, got, now, want)
				}
				// The network's delay comes on top, and differs in each period.
				u, late := []float64{random.NormFloat64(), random.NormFloat64()}, time.Duration(random.IntN(11))*50*time.Millisecond
				if err := p.ApplyLate(t.Context(), before, u, late); err != nil {
					t.Fatal(err)
				}
				for j := range u {
					changes[j] = append(changes[j], change{now + late.Seconds(), u[j] - before[j]})
				}
				before = u
			}
		}
	}
}

func TestADiscretePlantSharesAFractionalDeadTimeBetweenTwoPeriods(t *testing.T) {
	s := load(t, "period: 1\nsteps: 5\ncontroller: {type: nonlinear, terms: [1, y1], K: [1, 0]}\nplant: {type: linear, A: 0, B: 4, delay: 1.25}")
	if y := slices.Concat(simulate(t, s, s.Law.Clear).y...); !slices.Equal(y, []float64{0, 0, 3, 4, 4}) {
		t.Errorf("y is %v", y)
	}
}
