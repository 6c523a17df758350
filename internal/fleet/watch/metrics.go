package watch

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// longestGap is the most periods that a robot is taken to have skipped. More than
// that is a clock that was set.
const longestGap = 1000

// metrics computes a plan's metrics, and then its totals.
type metrics struct {
	plan       *plan.Plan
	ledger     *record.Ledger[row]
	firstRound atomic.Pointer[uint64]
}

// A row is one robot in one period.
type row struct {
	y, u, r []float64 // y is NaN if it is not known
	t       float64
	world   []float64 // all its outputs, if the robot has a part of one
	ended   bool
}

// newMetrics returns nil if there are none, or if some robots are in other processes.
func newMetrics(p *plan.Plan) *metrics {
	var list []record.Metric
	for _, m := range p.Metrics {
		list = append(list, record.Metric{Name: m.Label, Unit: m.Unit, AtLeast: m.AtLeast != nil, AtMost: m.AtMost != nil})
	}
	for _, t := range p.Robots[0].Totals {
		list = append(list, record.Metric{Name: t.Label, Unit: t.Unit, AtMost: t.Limited(), IsTotal: true})
	}
	if list == nil || !p.Whole() {
		return nil
	}
	m := &metrics{plan: p}
	m.ledger = record.NewLedger(list, len(p.Robots), m.read)
	return m
}

// Metrics returns the plan's metrics so far, and then its totals.
func (w *Watch) Metrics() []record.Metric {
	if w.metrics == nil {
		return nil
	}
	return w.metrics.ledger.Metrics()
}

func (m *metrics) read(period int, given []*row) (readings []record.Reading) {
	p, t := m.plan, record.Seconds(uint64(period), m.plan.Period)
	rows, world := m.complete(given)
	for _, metric := range p.Metrics {
		var variables [][]float64
		for _, g := range metric.Gathered {
			variables = append(variables, gather(rows, g))
		}
		if metric.SeesWorld {
			variables = append(variables, world)
		}
		value, low, high := metric.Evaluate(append(variables, []float64{t}))
		readings = append(readings, record.Reading{Value: value, Low: low, High: high})
	}
	first := rows[0]
	if first.ended { // its reference goes on
		first.r, first.t = p.Robots[0].Reference.At(period), t
	}
	parts := make([]float64, len(rows))
	for i, total := range p.Robots[0].Totals {
		for j, own := range rows {
			parts[j] = p.Robots[j].Totals[i].Of(own.u, own.y, own.r, own.t)
		}
		readings = append(readings, record.Reading{Value: floats.SumCompensated(parts), Low: math.Inf(-1), High: total.Limit(first.r, first.t)})
	}
	return readings
}

// complete returns the rows and the world's outputs. The machine of a robot that has ended
// moves on with its world.
func (m *metrics) complete(given []*row) (rows []row, world []float64) {
	if w := m.plan.World; w != nil {
		world = unknown(w.Plant.Outputs)
	}
	if i := slices.IndexFunc(given, func(r *row) bool { return r.world != nil }); i >= 0 {
		world = given[i].world
	}
	for i, r := range given {
		rows = append(rows, *r)
		if part := m.plan.Robots[i].Plant.Part; r.ended && part != nil {
			rows[i].y = matrix.Pick(world, part.Y)
		}
	}
	return rows, world
}

// gather leaves out a robot that lacks the signal.
func gather(rows []row, g plan.Gathered) (values []float64) {
	for _, r := range rows {
		signal := r.y
		switch g.Signal {
		case "u":
			signal = r.u
		case "r":
			signal = r.r
		}
		if g.Entry < len(signal) {
			values = append(values, signal[g.Entry])
		}
	}
	return values
}

func unknown(length int) []float64 { return slices.Repeat([]float64{math.NaN()}, length) }

// rowOf returns the robot's row of a step, if u is its input.
func (r *Robot) rowOf(s robot.Step, u []float64) row {
	shape := r.plan.Law.Shape()
	if s.BadSample || s.Y == nil {
		s.Y = unknown(shape.Measurements)
	}
	if s.R == nil {
		s.R = unknown(shape.References)
	}
	return row{y: s.Y, u: u, r: s.R, t: s.T}
}

// contribute adds a step to the metrics. In a round that the member has skipped, its
// input before goes on acting, and before its first, the safe one.
func (r *Robot) contribute(s robot.Step) {
	m := r.metrics
	if m == nil {
		return
	}
	m.firstRound.CompareAndSwap(nil, new(s.Round))
	if s.Round < *m.firstRound.Load() {
		return // the metrics began with another member's later round
	}
	expected, skipped := *m.firstRound.Load(), r.rowOf(s, r.plan.SafeInput)
	if r.last != nil {
		expected, skipped = r.last.Round+1, r.rowOf(*r.last, r.last.U)
	}
	for range min(s.Round-min(expected, s.Round), longestGap) {
		m.ledger.Add(r.index, skipped)
	}
	own := r.rowOf(s, s.U)
	own.world = sim.WorldOutputs(r.plant)
	m.ledger.Add(r.index, own)
	r.last = new(s)
}

// retire makes a member that has ended count with its safe input from now on.
func (r *Robot) retire() {
	if r.metrics == nil {
		return
	}
	final := r.rowOf(*cmp.Or(r.last, new(robot.Step)), r.plan.SafeInput)
	final.ended = true
	r.metrics.ledger.Leave(r.index, final)
}
