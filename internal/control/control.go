// Package control says what every controller has: a [Design] that builds its law in
// stages, [Limits] on its inputs, and a linear [Model] of its plant.
//
// The designs are in the packages linear, mpc, network and team. Each puts its matrices
// into stages, which the cloud computes, and leaves the robot work that grows only with
// a column's length.
package control

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/precision"

	"github.com/veriloop/veriloop/shared/law"
)

// A Design is a controller that can be quantised. It may be [Linearisable] or
// [Iterative] too.
type Design interface {
	// Build returns the law. Its stages are named after it.
	Build(name string, p precision.Precision) (*law.Staged, error)
	Traits() Traits
}

// Traits are what a review of a design must know. The zero value claims nothing.
type Traits struct {
	// Dense says that the stages have many tiny gains, which matter as little, and
	// that automatic steps follow the size of each column.
	Dense bool
	// Signals names the first entries of a single stage's column. What follows them
	// is never larger. If it is nil, every entry is a signal, known by its number.
	Signals []string
	// SendsReference says that r is among those signals, as it is.
	SendsReference bool
	// Angles are the channels of r − y that the law takes the short way round.
	Angles []int
	// Windup has the gains from xc to u, if a state could grow for long while u is
	// at a limit. AntiWindup says that the design has a way to prevent that.
	Windup     [][]float64
	AntiWindup bool
}

// OwnSignals returns how many of the first entries of a stage's column are signals.
func (t Traits) OwnSignals(stage *law.Law) int {
	return cmp.Or(len(t.Signals), stage.Shape().Signals())
}

// SignalName names one of them.
func (t Traits) SignalName(stage *law.Law, i int) string {
	if i < len(t.Signals) {
		return t.Signals[i]
	}
	return stage.SignalName(i)
}

// A Linearisable design is linear while no bound acts.
type Linearisable interface {
	// Linearise returns what the design does then, with its gains as they are
	// quantised and as they were given.
	Linearise(p precision.Precision) (quantised, given Feedback, err error)
}

// An Iterative design plans within its bounds, and each round brings the plan
// nearer to the one of least cost.
type Iterative interface {
	// Iterations returns the number of rounds, or 0 if there is no bound to plan for.
	Iterations() int
	WithRounds(rounds int) Design
	// Cost returns the function that gives one step's share of the cost, if
	// the input before it was as given.
	Cost() func(r, y, u, before []float64) float64
}

// CheckFinite names a signal that is no number, before it is lost in a column.
func CheckFinite(in law.Signals, shape law.Shape) error {
	for i, x := range slices.Concat(in.XC, in.R, in.Y) {
		if !matrix.IsFinite(x) {
			return fmt.Errorf("signal %s: %v is not a finite number", shape.SignalName(i), x)
		}
	}
	return nil
}

// Floats reports whether the design scales each column that it sends, so that no
// signal is too large for it.
func (t Traits) Floats(p precision.Precision) bool { return p.Delta == 0 && t.Dense }
