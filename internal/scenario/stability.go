package scenario

import (
	"math"
	"time"

	"github.com/veriloop/veriloop/internal/control"
)

// OnCircle is how near 1 a computed eigenvalue counts as on the unit circle. A
// double one, as of two integrators in a row, is only this exact.
const OnCircle = 1e-7

// Linearise returns the law while no bound acts, with its gains quantised and as
// given. It reports false unless both that and the plant's model are linear.
func (s *Scenario) Linearise() (quantised, given control.Feedback, ok bool) {
	design, linear := s.Controller.Design.(control.Linearisable)
	if !linear || s.Plant.Model.A == nil {
		return quantised, given, false
	}
	quantised, given, err := design.Linearise(s.Controller.Precision)
	return quantised, given, err == nil
}

// InputDelay returns how long after the tick the scenario makes an input act.
// Past the deadline, no input ever does.
func (s *Scenario) InputDelay() time.Duration {
	delay := min(s.Experiment.Network.Delay, 2*s.Deadline) * time.Duration(len(s.Law.Stages()))
	if s.AtDeadline {
		return max(delay, s.Deadline)
	}
	return delay
}

// Radius returns the spectral radius of the closed loop, if each input acts so
// long after its tick. It is NaN if it cannot be computed.
func (s *Scenario) Radius(f control.Feedback, delay time.Duration) float64 {
	m, err := s.Plant.sampled(s.Period, delay)
	if err != nil {
		return math.NaN()
	}
	return f.Radius(m)
}

// Order returns how many states a linear plant has, with one for each input that
// is under way in its dead time.
func (s *Scenario) Order() int {
	if s.Plant.Model.A == nil {
		return 0
	}
	m, _ := s.Plant.sampled(s.Period, 0) // the whole period could be sampled, so its parts can
	return m.Order()
}

// Unstable reports whether the quantised closed loop is linear and grows, with the
// scenario's own delay. To be quick, it says false of a loop of over 256 states.
func (s *Scenario) Unstable() bool {
	const mostStates = 256
	states, delay := s.Order(), s.InputDelay()
	if !s.Controller.Design.Traits().Dense { // a dense law keeps a plan, which is no part of the linear loop
		states += s.Law.Shape().States
	}
	if states > mostStates || delay > s.Deadline {
		return false
	}
	f, _, ok := s.Linearise()
	return ok && s.Radius(f, delay) > 1+OnCircle
}
