package sim

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/veriloop/veriloop/internal/pilot"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// An Evaluation computes a law for one period.
type Evaluation = func(law.Signals) (law.Output, error)

// A Loop closes a law around a simulated plant in the clear, with no cloud. Each
// period is told what becomes of it by a robot.Step: that of the real loop, for a
// twin, or one that is made up.
type Loop struct {
	plant robot.Simulated
	pilot *pilot.Pilot
}

// NewLoop returns the loop that c describes.
func NewLoop(c robot.Config, plant robot.Simulated) *Loop {
	p := pilot.Config{Law: c.Staged, State: c.InitialState, Safe: c.SafeInput}
	p.HoldFor = pilot.HoldFor(c.HoldOnMiss, c.Local != nil, c.HoldFor, c.LinkTimeout, c.Period)
	if l := c.Local; l != nil {
		p.Local, p.Fallback, p.FallbackState, p.ReturnAfter = c.Staged.Clear, l.Fallback, l.InitialState, l.ReturnAfter
	}
	return &Loop{plant, pilot.New(p)}
}

// Sense measures, and returns the law's signals with the time and reference of s.
// Y is there even if s had a bad sample, unless the plant itself gave none.
func (l *Loop) Sense(ctx context.Context, s robot.Step) (law.Signals, error) {
	y, err := l.plant.Measure(ctx)
	asExpected := s.BadSample && errors.Is(err, robot.ErrBadSample)
	if err != nil && !asExpected {
		return law.Signals{}, err
	}
	in := law.Signals{R: s.R, Y: y, T: s.T, Ahead: s.Ahead, Limit: slices.Clone[[]float64]}
	if p, ok := l.plant.(robot.Limited); ok {
		in.Limit = p.Limiter()
	}
	return l.pilot.Begin(in, nil), nil
}

// Act gives the plant an input of the kind that s had, and as late. If s was
// verified, evaluate stands in for the cloud.
func (l *Loop) Act(ctx context.Context, in law.Signals, s robot.Step, evaluate Evaluation) (law.Output, error) {
	if s.BadSample {
		in.Y = nil
	}
	c, err := l.choose(in, s, evaluate)
	if err != nil {
		return law.Output{}, err
	}
	l.pilot.End(in, c)
	return c.Output, l.plant.ApplyLate(robot.WithSource(ctx, cmp.Or(s.Source, robot.FromCloud)), in.Acting, c.U, s.Delay)
}

func (l *Loop) choose(in law.Signals, s robot.Step, evaluate Evaluation) (pilot.Choice, error) {
	unanswered := func() (pilot.Choice, error) { return l.pilot.Unanswered(in) }
	switch {
	case s.Verified:
		out, err := evaluate(in)
		if err != nil {
			return pilot.Choice{}, err
		}
		return l.pilot.Answered(out, unanswered)
	case s.Source == robot.FromLocal:
		return unanswered()
	case s.Source == robot.FromHeld:
		return l.pilot.Missed(in), nil
	}
	return l.pilot.Stopped(), nil
}

// Stop ends the simulation.
func (l *Loop) Stop() error { return l.plant.Stop() }

// Referee computes the law for a verified step, which the robot never does. It
// reports whether the step's input is wrong, and whether any part of its result is.
func Referee(s robot.Step, exact Evaluation) (wrongInput, wrongResult bool) {
	truth, err := exact(s.Signals()) // no result at all differs too
	if errors.Is(err, ErrUnseen) {
		return false, false
	}
	wrongInput = s.Source == robot.FromCloud && !slices.Equal(s.U, truth.U)
	return wrongInput, wrongInput || !slices.Equal(s.Next, truth.Next)
}
