// Package sim is what only a simulation has: noise and a network with its luck, the
// [Stepper] that runs any number of loops in the clear, and the [Referee]. Nothing here
// reaches the checks, or a real plant.
package sim

import (
	"context"
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
)

// A Stepper closes the loops of a group of robots around their simulated plants, in the
// clear. Each period of a loop is told what becomes of it by a robot.Step: that of the
// real loop, for a twin, or one that is made up.
//
// Call [Stepper.Round] from one goroutine, or give each of the Loops a goroutine of its own.
type Stepper struct{ Loops []*Loop }

// NewStepper returns the stepper of one of a plan's groups. It opens no plant yet.
func NewStepper(group []*plan.Robot, rounding Rounding, o plan.Opening) *Stepper {
	s, plants, cloud := new(Stepper), new(Plants), newCloud(group, rounding)
	for i, r := range group {
		s.Loops = append(s.Loops, &Loop{robot: r, seat: i, cloud: cloud, plants: plants, opening: o})
	}
	return s
}

// Start opens every plant. The caller must Stop, even after an error.
func (s *Stepper) Start(ctx context.Context) error {
	for _, l := range s.Loops {
		if err := l.Start(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Stop ends the simulation.
func (s *Stepper) Stop() {
	for _, l := range s.Loops {
		l.Stop()
	}
}

// Round runs period k of every loop, with every reply in time. After an error, it still
// returns the rows of those whose law gave an input.
func (s *Stepper) Round(ctx context.Context, k int) ([]Row, error) {
	everyone := slices.Repeat([]byte{0xff}, (len(s.Loops)+7)/8)
	steps, rows := make([]robot.Step, len(s.Loops)), make([]Row, len(s.Loops))
	for i, l := range s.Loops {
		steps[i] = l.robot.HonestStep(k)
		steps[i].Present = everyone
		if err := l.Share(ctx, steps[i]); err != nil {
			return rows, s.blame(l, err)
		}
	}
	for i, l := range s.Loops {
		var err error
		if rows[i], err = l.Act(ctx, steps[i]); err != nil {
			return rows, s.blame(l, err)
		}
	}
	return rows, nil
}

func (s *Stepper) blame(l *Loop, err error) error {
	if len(s.Loops) == 1 {
		return err
	}
	return fmt.Errorf("for %s: %w", l.robot.ID, err)
}
