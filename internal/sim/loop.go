package sim

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/veriloop/veriloop/internal/pilot"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A Loop is one robot of a Stepper.
type Loop struct {
	// OnColumn, if set, sees each column that the law gives the cloud.
	OnColumn func(stage *law.Law, column []float64)

	robot   *plan.Robot
	seat    int // in its group
	cloud   cloud
	plants  *Plants
	opening plan.Opening

	plant  robot.Simulated
	pilot  *pilot.Pilot
	sensed *law.Signals // of the period under way, or nil
}

// A Row is one period of a Loop: what its law was given, and the input that it got.
type Row struct {
	law.Signals
	law.Output
}

// Start opens the plant.
func (l *Loop) Start(ctx context.Context) error {
	r := l.robot
	p, err := l.plants.Open(ctx, r, l.opening)
	if err != nil {
		return err
	}
	simulated, ok := p.(robot.Simulated)
	if !ok {
		return errors.Join(errors.New("only a simulated plant can run in the clear"), p.Stop())
	}
	c := pilot.Config{Law: r.Law, State: r.InitialState, Safe: r.SafeInput, ReturnAfter: r.ReturnAfter}
	c.HoldFor = pilot.HoldFor(r.HoldOnMiss, r.Local, r.HoldFor, r.LinkTimeout, r.Period)
	if r.Local {
		c.Local = r.Law.Clear
	}
	if f := r.Fallback; f != nil {
		c.Fallback, c.FallbackState = f.Law, f.InitialState
	}
	l.plant, l.pilot = simulated, pilot.New(c)
	return nil
}

// Stop ends the simulation, if it has begun.
func (l *Loop) Stop() {
	if l.plant != nil {
		_ = l.plant.Stop() // nothing real has moved
		l.plant = nil
	}
}

// Share measures, and tells the cloud what the other robots' laws need of this one. In a
// team, each member that is present must do so before any acts.
func (l *Loop) Share(ctx context.Context, s robot.Step) error {
	if err := l.sense(ctx, s); err != nil {
		return err
	}
	if l.robot.Team == nil {
		return nil
	}
	now := roundOf(s)
	_, err := l.robot.Law.Step(*l.sensed, func(_ int, stage *law.Law, values []float64) ([]float64, error) {
		l.cloud.post(l.seat, now, values)
		_, err := stage.EncodeColumn(values)
		return nil, cmp.Or(err, errUnseen) // there is no result until all have posted
	})
	if errors.Is(err, errUnseen) {
		return nil
	}
	return err
}

// sense measures once a period, with the time and reference of s. Y is there even if s
// had a bad sample, unless the plant itself gave none.
func (l *Loop) sense(ctx context.Context, s robot.Step) error {
	if l.sensed != nil {
		return nil
	}
	y, err := l.plant.Measure(ctx)
	asExpected := s.BadSample && errors.Is(err, robot.ErrBadSample)
	if err != nil && !asExpected {
		return err
	}
	in := law.Signals{R: s.R, Y: y, T: s.T, Round: s.Round, Ahead: s.Ahead, Limit: slices.Clone[[]float64]}
	if p, ok := l.plant.(robot.Limited); ok {
		in.Limit = p.Limiter()
	}
	l.sensed = new(l.pilot.Begin(in, nil))
	return nil
}

// Act ends the period. It gives the plant an input of the kind that s had, and as late.
func (l *Loop) Act(ctx context.Context, s robot.Step) (Row, error) {
	if err := l.sense(ctx, s); err != nil {
		return Row{}, err
	}
	measured, in := *l.sensed, *l.sensed
	l.sensed = nil
	if s.BadSample {
		in.Y = nil
	}
	c, err := l.choose(in, s)
	if err != nil {
		return Row{}, err
	}
	l.pilot.End(in, c)
	return Row{measured, c.Output}, l.plant.ApplyLate(robot.WithSource(ctx, cmp.Or(s.Source, robot.FromCloud)), in.Acting, c.U, s.Delay)
}

func (l *Loop) choose(in law.Signals, s robot.Step) (pilot.Choice, error) {
	unanswered := func() (pilot.Choice, error) { return l.pilot.Unanswered(in) }
	switch {
	case s.Verified:
		now := roundOf(s)
		out, err := l.robot.Law.Step(in, func(_ int, stage *law.Law, column []float64) ([]float64, error) {
			if l.OnColumn != nil {
				l.OnColumn(stage, column)
			}
			return l.cloud.product(l.seat, now, stage, column)
		})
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
