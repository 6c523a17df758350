package sim

import (
	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A Rounding says what a cloud in the clear quantises.
type Rounding int

// The roundings. Under those of signals or of gains alone, a team rounds neither.
const (
	Unrounded Rounding = iota
	RoundedSignals
	RoundedGains
	Exact // as an honest cloud, bit for bit
)

// A round is what a cloud in the clear must know of a step. It is far smaller than
// that, which counts because each evaluation of a law puts one on the heap.
type round struct {
	k       uint64
	served  bool
	present scheme.Present
}

func roundOf(s robot.Step) round { return round{s.Round, s.Served, s.Present} }

// A cloud computes the stages of a group's laws in the clear. It is safe for concurrent use.
type cloud interface {
	// post takes the values that a member of a team shares.
	post(seat int, s round, values []float64)
	// product returns a stage's result for one robot, with those present who were there in s.
	product(seat int, s round, stage *law.Law, column []float64) ([]float64, error)
}

func newCloud(group []*plan.Robot, rounding Rounding) cloud {
	if t := group[0].Team; t != nil {
		return &board{team: t.Team, exact: rounding == Exact}
	}
	var laws separateLaws
	for _, r := range group {
		laws = append(laws, rounding.of(r.Law))
	}
	return laws
}

func (r Rounding) of(l *law.Staged) precision.Product {
	switch r {
	case Unrounded:
		return func(_ int, stage *law.Law, column []float64) ([]float64, error) {
			return stage.ClearProduct(column), nil
		}
	case Exact:
		return func(_ int, stage *law.Law, column []float64) ([]float64, error) { return stage.Product(column) }
	}
	return precision.Rounded(l, r == RoundedSignals, r == RoundedGains)
}

// separateLaws is the cloud of robots whose laws need nothing of each other.
type separateLaws []precision.Product

func (separateLaws) post(int, round, []float64) {}

func (laws separateLaws) product(seat int, _ round, stage *law.Law, column []float64) ([]float64, error) {
	return laws[seat](0, stage, column)
}
