package sim

import (
	"errors"
	"slices"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A Referee computes the laws of a group for their verified steps, which no robot does.
// It is safe for concurrent use.
type Referee struct {
	group []*plan.Robot
	cloud cloud
}

// NewReferee returns the referee of one of a plan's groups.
func NewReferee(group []*plan.Robot) Referee { return Referee{group, newCloud(group, Exact)} }

// Post takes the values that the member in that seat has shared.
func (r Referee) Post(seat int, s robot.Step, values []float64) {
	r.cloud.post(seat, roundOf(s), values)
}

// Judge reports whether the step's input is wrong, and whether any part of its result is.
func (r Referee) Judge(seat int, s robot.Step) (wrongInput, wrongResult bool) {
	now := roundOf(s)
	truth, err := r.group[seat].Law.Step(s.Signals(), func(_ int, stage *law.Law, column []float64) ([]float64, error) {
		return r.cloud.product(seat, now, stage, column)
	})
	if errors.Is(err, errUnseen) { // after any other error there is no result, which differs too
		return false, false
	}
	wrongInput = s.Source == robot.FromCloud && !slices.Equal(s.Chosen, truth.U)
	return wrongInput, wrongInput || !slices.Equal(s.Next, truth.Next)
}
