package check

import (
	"fmt"
	"math"
	"math/cmplx"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/stability"
)

// A linearLoop is the closed loop while no bound acts.
type linearLoop struct {
	s       *plan.Robot
	unknown string // why there is none, or empty
	law     control.Feedback
	// The spectral radius, with the gains quantised and as they were given.
	radius, given float64
	unquantised   bool // the robot computes this law in floating point
}

func linearise(s *plan.Robot) linearLoop {
	const mostUnderWay = 500 // each is a state, and eigenvalues take the cube of their number
	quantised, given, ok := stability.Linearise(s)
	l := linearLoop{s: s, law: quantised}
	_, modelled := s.Modelled()
	switch delay := s.InputDelay(); {
	case !modelled:
		l.unknown = fmt.Sprintf("a plant of type %s has no model", s.Plant.Type)
	case !ok && s.Plant.Outside():
		l.unknown = "an outside simulator's equations are not known"
	case !ok:
		l.unknown = "the loop is not linear"
	case stability.Order(s)-len(s.Plant.Model.A) > mostUnderWay:
		l.unknown = fmt.Sprintf("the dead time holds over %d inputs", mostUnderWay)
	case delay > s.Deadline:
		l.unknown = "every reply comes too late"
	default:
		if l.radius, l.given = stability.Radius(s, quantised, delay), stability.Radius(s, given, delay); math.IsNaN(l.radius) {
			l.unknown = "the eigenvalues do not converge"
		}
	}
	return l
}

func grows(radius float64) bool { return radius > 1+stability.OnCircle }

func (l linearLoop) stability() Finding {
	const topic = "stability"
	if l.unknown != "" {
		return skipped(topic, l.unknown)
	}
	loop, detail := "the quantised closed loop", fmt.Sprintf("spectral radius %.6f (%.6f before quantising)", l.radius, l.given)
	if l.unquantised {
		loop, detail = "the fallback's closed loop", fmt.Sprintf("spectral radius %.6f", l.given)
	}
	detail += provisos(l.s)
	switch {
	case grows(l.radius):
		return Finding{Problem, topic, loop + " is unstable: " + detail}
	case l.radius >= 1-stability.OnCircle:
		return Finding{Warning, topic, loop + " has a mode that does not decay, such as an integrator with no feedback: " + detail}
	}
	return Finding{OK, topic, loop + " is stable: " + detail}
}

// provisos says what the linear loop of some robots assumes.
func provisos(robots ...*plan.Robot) (text string) {
	var delay time.Duration
	var bounded, wheeled bool
	for _, s := range robots {
		c := s.Controller
		delay = max(delay, s.InputDelay())
		bounded = bounded || c.Inputs.Any() || c.Changes.Any() || c.Outputs.Any()
		wheeled = wheeled || s.Plant.Wheeled()
	}
	if delay > 0 {
		text += fmt.Sprintf(", with inputs %v late", delay)
	}
	if bounded {
		text += ", while no bound acts"
	}
	if wheeled {
		text += ", for point B below the wheels' limit"
	}
	return text
}

// delayMargin returns a delay at which the loop turns unstable, if an input that
// only just meets the deadline makes it so. It does not try for a large loop.
func (l linearLoop) delayMargin() (margin time.Duration, found bool) {
	const mostStates, halvings = 100, 14
	stable, unstable := l.s.InputDelay(), l.s.Deadline
	if l.unknown != "" || grows(l.radius) || stability.Order(l.s)+len(l.law.K) > mostStates || !grows(stability.Radius(l.s, l.law, unstable)) {
		return 0, false
	}
	for range halvings {
		if middle := (stable + unstable) / 2; grows(stability.Radius(l.s, l.law, middle)) {
			unstable = middle
		} else {
			stable = middle
		}
	}
	return stable, true
}

// A spectrum sorts a group's modes by what they do.
type spectrum struct {
	radius   float64
	atOne    int
	circling int     // on the unit circle, elsewhere
	slowest  float64 // of those that decay
}

func spectrumOf(modes []complex128) (s spectrum) {
	for _, mode := range modes {
		size := cmplx.Abs(mode)
		switch {
		case cmplx.Abs(mode-1) <= stability.OnCircle:
			s.atOne++
			continue
		case size >= 1-stability.OnCircle:
			s.circling++
		default:
			s.slowest = max(s.slowest, size)
		}
		s.radius = max(s.radius, size)
	}
	return s
}

func groupStability(s *plan.Plan) Finding {
	const topic = "stability"
	quantisedModes, givenModes, err := stability.Modes(s)
	if err != nil {
		return skipped(topic, err.Error())
	}
	modes, given := spectrumOf(quantisedModes), spectrumOf(givenModes)
	loop, while := "the world's quantised loop", provisos(s.Distinct()...)
	if s.Team != nil {
		loop, while = "the quantised team", ", while all are present and served"+while
	}
	if grows(modes.radius) {
		givenRadius := max(given.radius, float64(min(given.atOne, 1)))
		return findingf(Problem, topic, "%s is unstable: spectral radius %s (%s before quantising)%s", loop, factor(modes.radius), factor(givenRadius), while)
	}
	detail := fmt.Sprintf("the slowest decaying mode keeps %s a step (%s before quantising)%s", factor(modes.slowest), factor(given.slowest), while)
	if modes.atOne+modes.circling == len(quantisedModes) {
		detail = "no mode decays" + while
	}
	switch {
	case modes.circling > 0:
		return findingf(Warning, topic, "%s has %s on the unit circle, which oscillate for ever; %s", loop, text.Count(modes.circling, "mode"), detail)
	case modes.atOne >= len(s.Robots):
		return findingf(Warning, topic, "%s has %s at 1, enough for each member to drift by itself; %s", loop, text.Count(modes.atOne, "mode"), detail)
	case modes.atOne > 0:
		return findingf(OK, topic, "%s is stable but for %s at 1, as a consensus has for each value that it agrees on; %s", loop, text.Count(modes.atOne, "mode"), detail)
	}
	return Finding{OK, topic, loop + " is stable: " + detail}
}

// factor has enough digits to be told from 1.
func factor(x float64) string {
	if x != 1 && math.Abs(x-1) < 1e-4 {
		return fmt.Sprintf("%.9f", x)
	}
	return fmt.Sprintf("%.6f", x)
}
