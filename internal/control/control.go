// Package control turns controllers into laws in stages: [Linear], [Terms],
// [Network] and [MPC]. Each puts its matrices into stages, which the cloud
// computes, and leaves the robot work that grows only with a column's length.
//
// A [Precision] says how the stages are quantised. What it chooses by itself
// follows from the controller and the scheme alone, so robot and cloud agree.
package control

import (
	"cmp"
	"math"

	"github.com/veriloop/veriloop/shared/law"
)

// A Design is a controller that can be quantised. It may be [Linearisable] or
// [Iterative] too.
type Design interface {
	// Build returns the law. Its stages are named after it.
	Build(name string, p Precision) (*law.Staged, error)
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
	Linearise(p Precision) (quantised, given Feedback, err error)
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

func zeros(rows, cols int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = make([]float64, cols)
	}
	return m
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
