package scenario

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/robot/plant"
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
	m := s.Plant.Model
	if delay <= 0 {
		return f.Radius(m.A, m.B, nil, m.C)
	}
	// The input before acts as B's share in a plant that is given only that one.
	now, before := make([][]float64, len(m.A)), make([][]float64, len(m.A))
	for j, u := range diagonal(slices.Repeat([]float64{1}, len(m.B[0]))) {
		p, err := plant.NewSampled(*cmp.Or(s.Plant.continuous, &m), s.Plant.continuous != nil, nil, s.Period.Seconds())
		if err != nil || p.ApplyLate(context.Background(), u, make([]float64, len(u)), delay) != nil {
			return math.NaN()
		}
		for i, x := range p.State() {
			now[i], before[i] = append(now[i], m.B[i][j]-x), append(before[i], x)
		}
	}
	return f.Radius(m.A, now, before, m.C)
}

// Unstable reports whether the quantised closed loop is linear and grows, with the
// scenario's own delay. To be quick, it says false of a loop of over 256 states.
func (s *Scenario) Unstable() bool {
	const mostStates = 256
	states, delay := len(s.Plant.Model.A), s.InputDelay()
	if !s.Controller.Design.Traits().Dense { // a dense law keeps a plan, which is no part of the linear loop
		states += s.Law.Shape().States
	}
	if states > mostStates || delay > s.Deadline {
		return false
	}
	f, _, ok := s.Linearise()
	return ok && s.Radius(f, delay) > 1+OnCircle
}
