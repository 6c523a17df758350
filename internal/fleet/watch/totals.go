package watch

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/robot"
)

// longestGap is the most periods that a robot is taken to have skipped. More than
// that is a clock that was set.
const longestGap = 1000

// totals sums the scenario's totals over the fleet.
type totals struct {
	*record.Ledger
	firstRound atomic.Pointer[uint64]
}

// newTotals returns nil if there are none, or if some robots are in other processes.
func newTotals(p *plan.Plan) *totals {
	s := p.Robots[0]
	if s.Totals == nil || !p.Whole() {
		return nil
	}
	var list []record.Total
	for _, t := range s.Totals {
		total := record.Total{Name: t.Label, Unit: t.Unit}
		if t.Limited() {
			total.Over = new(0)
		}
		list = append(list, total)
	}
	return &totals{Ledger: record.NewLedger(list, len(p.Robots), func(period int) []float64 {
		r := s.Reference.At(period)
		if r == nil {
			r = make([]float64, s.Law.Shape().References)
		}
		return limits(s, r, record.Seconds(uint64(period), s.Period))
	})}
}

// Totals returns the scenario's totals so far.
func (w *Watch) Totals() []record.Total {
	if w.totals == nil {
		return nil
	}
	return w.totals.Totals()
}

func limits(s *plan.Robot, r []float64, seconds float64) (all []float64) {
	for _, t := range s.Totals {
		all = append(all, t.Limit(r, seconds))
	}
	return all
}

// An account is where one member stands in the totals.
type account struct {
	setsLimits bool       // it is the first robot
	periods    int        // that it has given
	last       robot.Step // of the latest of them
}

// parts returns the member's part of each total in a step, if u is its input.
func (r *Robot) parts(s robot.Step, u []float64) (parts []float64) {
	shape := r.plan.Law.Shape()
	unknown := func(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }
	if s.BadSample || s.Y == nil {
		s.Y = unknown(shape.Measurements)
	}
	if s.R == nil {
		s.R = unknown(shape.References)
	}
	for _, t := range r.plan.Totals {
		parts = append(parts, t.Of(u, s.Y, s.R, s.T))
	}
	return parts
}

// contribute adds a step to the totals. In a round that the member has skipped, its
// input before goes on acting, and before its first, the safe one.
func (r *Robot) contribute(s robot.Step) {
	t, a := r.totals, &r.account
	if t == nil {
		return
	}
	t.firstRound.CompareAndSwap(nil, new(s.Round))
	expected, before, acting := a.last.Round+1, a.last, a.last.U
	if s.Round < *t.firstRound.Load() {
		return // the totals began with another member's later round
	}
	if a.periods == 0 {
		expected, before, acting = *t.firstRound.Load(), s, r.plan.SafeInput
	}
	for range min(s.Round-min(expected, s.Round), longestGap) {
		t.Add(a.periods, r.parts(before, acting), nil)
		a.periods++
	}
	var own []float64
	if a.setsLimits {
		own = limits(r.plan, s.R, s.T)
	}
	t.Add(a.periods, r.parts(s, s.U), own)
	a.periods, a.last = a.periods+1, s
}

// retire makes a member that has ended count with its safe input from now on.
func (r *Robot) retire() {
	if t := r.totals; t != nil {
		t.Leave(r.account.periods, r.parts(r.account.last, r.plan.SafeInput))
	}
}
