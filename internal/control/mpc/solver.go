package mpc

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/precision"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/shared/law"
)

// A plan is the quantities over a horizon. Each counts in units of its spread, so
// that the problem's own units do not matter.
type plan struct {
	rows    []row
	unit    []float64
	box     control.Bounds
	bounded []int
	later   []int // the same quantity a step later, or itself at the horizon's end
}

// plan divides each row by the length of its spread.
func (h *horizon) plan(rows []row) plan {
	p, place := plan{rows: rows}, map[quantity]int{}
	boxes := [...]control.Bounds{input: h.planned().Value, change: h.planned().Change, watched: h.watched()}
	for i, r := range rows {
		unit, box := floats.Norm(r.spread, 2), boxes[r.kind]
		if box.Has(r.index) {
			p.bounded = append(p.bounded, i)
		}
		floats.Scale(1/unit, r.spread)
		floats.Scale(1/unit, r.ideal)
		p.unit, place[r.quantity] = append(p.unit, unit), i
		p.box.Low, p.box.High = append(p.box.Low, box.Low[r.index]/unit), append(p.box.High, box.High[r.index]/unit)
	}
	for i, r := range rows {
		later, found := place[quantity{r.kind, r.index, r.step + 1}]
		if !found {
			later = i
		}
		p.later = append(p.later, later)
	}
	return p
}

func (p plan) spreads() (spreads [][]float64) {
	for _, r := range p.rows {
		spreads = append(spreads, r.spread)
	}
	return spreads
}

// A method brings a plan within its bounds, in rounds that have one matrix.
type method interface {
	// extraRows returns further maps of θ that it needs from the first stage.
	extraRows() [][]float64
	roundMatrix() ([][]float64, error)
	// solve returns the first inputs, and a watched quantity, from 1, that will
	// break its bound, or 0.
	solve(task) (u []float64, broken int, err error)
}

// A task is one period's work for a method.
type task struct {
	f, extra []float64 // the best plan without bounds, and the results of the extra rows
	r        []float64
	inputs   control.Bounds // of the first inputs
	// warm is what the last period left, and next is to be filled in for the coming one.
	// Each has an entry for each quantity, or none at all.
	warm, next []float64
	rounds     int
	multiply   law.Multiply
}

// A solver is an MPC problem that is ready to run.
type solver struct {
	plan
	shape           law.Shape
	memory          memory
	limits, planned control.Limits
	method          method

	first, round *precision.Axes
	rounds       int
	sent         []int // the entries of θ that the first stage needs
}

func (h *horizon) solver(rows []row) *solver {
	s := &solver{plan: h.plan(rows), memory: h.memory, limits: h.Limits, planned: h.planned()}
	s.shape = law.Shape{States: h.memory.size(), References: len(h.C), Measurements: len(h.C), Inputs: len(h.B[0])}
	if len(s.bounded) > 0 && h.Rounds > 1 {
		s.shape.States += len(rows)
	}
	if h.Plain() {
		s.method = h.admm(s.plan)
	} else {
		s.method = newWorkingSet(s.plan)
	}
	return s
}

// firstMatrix maps the entries of θ that matter to the best plan without bounds, to
// the method's extra rows, and to the move of the estimate.
func (s *solver) firstMatrix(plain bool) (k [][]float64) {
	var whole [][]float64
	for _, r := range s.rows {
		whole = append(whole, r.ideal)
	}
	whole = append(whole, s.method.extraRows()...)
	if s.memory.estimates > 0 {
		whole = append(whole, matrix.Rows(s.memory.corrected)...)
	}
	if !plain { // terms that cancel leave noise, which must not be scaled up as a column
		whole = precision.Portable(whole)
	}
	for j := range s.memory.len() {
		matters := j < s.memory.outputs || slices.ContainsFunc(whole, func(row []float64) bool { return row[j] != 0 })
		if matters && j != s.memory.oneAt() {
			s.sent = append(s.sent, j)
		}
	}
	for _, row := range whole {
		k = append(k, matrix.Pick(row, s.sent))
	}
	return k
}

func (s *solver) step(in law.Signals, multiply law.Multiply) (out law.Output, err error) {
	if err := control.CheckFinite(in, s.shape); err != nil {
		return out, err
	}
	theta := s.memory.of(in, s.memory.recall(in))
	column := matrix.Pick(theta, s.sent)
	apart := s.first.WrongRow(column, false, precision.Blurred) > 0
	z, err := s.first.Times(multiply, column, apart)
	if err != nil {
		return out, err
	}
	for i, r := range s.rows {
		z[i] += r.ideal[s.memory.oneAt()]
		if r.kind == watched && r.index < len(in.R) {
			z[i] += in.R[r.index] / s.unit[i]
		}
	}
	estimateAt, remembered := len(z)-s.memory.estimates, s.memory.size()
	out.Next = make([]float64, s.shape.States)
	s.memory.store(out.Next, theta, z[estimateAt:])
	u, broken, err := s.method.solve(task{
		f: z[:len(s.rows)], extra: z[len(s.rows):estimateAt], r: in.R, inputs: s.planned.From(in.Acting),
		warm: in.XC[remembered:], next: out.Next[remembered:], rounds: s.rounds,
		multiply: func(column []float64) ([]float64, error) { return s.round.Times(multiply, column, apart) },
	})
	if err != nil {
		return out, err
	}
	out.U, out.Warning = s.limits.From(in.Acting).Clip(u), infeasible(broken, len(in.Y))
	if apart {
		clear(theta[s.memory.aheadAt():]) // beside a step that is still far off, any input is tiny
		out.Warning = cmp.Or(out.Warning, lostInput(s.first.WrongRow(matrix.Pick(theta, s.sent), true, precision.Lost)))
	}
	return out, nil
}

// infeasible warns of a watched quantity, counted from 1, unless that is 0.
func infeasible(number, outputs int) string {
	if number == 0 {
		return ""
	}
	name := fmt.Sprint("y", number)
	if number > outputs {
		name = fmt.Sprint("x", number-outputs)
	}
	return fmt.Sprintf("the MPC problem is infeasible: no input within its bounds keeps %s within its own", name)
}

// lostInput warns of an input, counted from 1, unless that is 0.
func lostInput(number int) string {
	if number == 0 {
		return ""
	}
	return fmt.Sprintf("u%d is lost in rounding, since its signals are tiny beside others that the model couples them to; under Paillier, fine steps in crypto.delta and gain_delta keep it", number)
}
