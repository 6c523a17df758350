// Package stability judges a plan's closed loop, where that is linear.
package stability

import (
	"math"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/plan"
)

// OnCircle is how near 1 a computed eigenvalue counts as on the unit circle. A
// double one, as of two integrators in a row, is only this exact.
const OnCircle = 1e-7

// Linearise returns the law while no bound acts, with its gains quantised and as
// given. It reports false unless both that and the plant's model are linear.
func Linearise(r *plan.Robot) (quantised, given control.Feedback, ok bool) {
	design, linear := r.Design.(control.Linearisable)
	if !linear || r.Plant.Model.A == nil {
		return quantised, given, false
	}
	quantised, given, err := design.Linearise(r.Precision)
	return quantised, given, err == nil
}

// Radius returns the spectral radius of the closed loop, if each input acts so
// long after its tick. It is NaN if it cannot be computed.
func Radius(r *plan.Robot, f control.Feedback, delay time.Duration) float64 {
	m, err := r.Plant.Sampled(r.Period, delay)
	if err != nil {
		return math.NaN()
	}
	return f.Radius(m)
}

// Order returns how many states a linear plant has, with one for each input that
// is under way in its dead time.
func Order(r *plan.Robot) int {
	if r.Plant.Model.A == nil {
		return 0
	}
	m, _ := r.Plant.Sampled(r.Period, 0) // the whole period could be sampled, so its parts can
	return m.Order()
}

// Unstable reports whether the quantised closed loop is linear and grows, with the
// scenario's own delay. To be quick, it says false of a loop of over 256 states.
func Unstable(r *plan.Robot) bool {
	const mostStates = 256
	states, delay := Order(r), r.InputDelay()
	if !r.Design.Traits().Dense { // a dense law keeps a plan, which is no part of the linear loop
		states += r.Law.Shape().States
	}
	if states > mostStates || delay > r.Deadline {
		return false
	}
	f, _, ok := Linearise(r)
	return ok && Radius(r, f, delay) > 1+OnCircle
}
