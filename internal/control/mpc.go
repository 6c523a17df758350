package control

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/shared/law"
)

// The limits of an MPC problem.
const (
	MaxHorizon    = 200
	MaxRounds     = 1000
	maxStates     = 128
	maxQuantities = 1024 // inputs over the horizon, and likewise bounded quantities
)

// ADMM's ρ, for quantities scaled to unit spread, and its α. They were chosen on
// the problems in testdata, where ρ from 0.7 to 2 does about as well.
const (
	penalty    = 1.5
	relaxation = 1.6
)

// MPC minimises, over a horizon of x⁺ = A·x + B·u from x = y, the sum of
// (x − r)ᵀQ(x − r) + (u − URef)ᵀR(u − URef), with P for the last state.
//
// The first stage gives the best plan without bounds, f. Each further stage is a
// round of ADMM on the bounded quantities:
//
//	z = f + M·(2·clip(w) − w − f)    in the cloud
//	w += α·(z − clip(w))             on the robot
//
// Here clip(w) is the plan, and w − clip(w) the force of its bounds. The law's
// state is w moved on by one step, from which the next period starts.
type MPC struct {
	A, B, Q, R      [][]float64
	P               [][]float64 // nil is the Riccati solution
	URef            []float64   // nil is the input that best holds the state at r
	Horizon, Rounds int
	Inputs, States  Bounds
}

// A solver is an MPC problem that is ready to run. Each quantity counts in units
// of its spread, so that one ρ suits them all.
type solver struct {
	shape           law.Shape
	horizon, rounds int
	first, round    *axes
	references      []int // the entries of r that the first stage needs

	quantities []quantity
	unit       []float64
	constant   []float64 // what URef adds to f
	box        Bounds
	bounded    []int
	later      []int // the same quantity a step later, or itself at the horizon's end

	inputs   Bounds
	coupling coupling
	fences   []fence
}

// Traits implements [Design].
func (MPC) Traits() Traits { return Traits{Dense: true} }

// Linearise implements [Linearisable].
func (c MPC) Linearise(p Precision) (quantised, given Feedback, err error) {
	c.Inputs, c.States, c.URef = Unbounded(len(c.B[0])), Unbounded(len(c.A)), nil
	return linearise(c, p)
}

// Iterations implements [Iterative].
func (c MPC) Iterations() int {
	if !c.Inputs.Any() && !c.States.Any() {
		return 0
	}
	return c.Rounds
}

// WithRounds implements [Iterative].
func (c MPC) WithRounds(rounds int) Design {
	c.Rounds = rounds
	return c
}

// Build implements [Design]. It refuses an ill-posed problem.
func (c MPC) Build(name string, p Precision) (*law.Staged, error) {
	n, m := len(c.A), len(c.B[0])
	a, b, q, r := matrix(c.A, n, n), matrix(c.B, n, m), matrix(c.Q, n, n), matrix(c.R, m, m)
	if err := c.checkSize(n, m); err != nil {
		return nil, err
	}
	tidyIntegrators(a)
	terminal, err := c.terminalCost(a, b, q, r)
	if err != nil {
		return nil, err
	}
	rows, err := c.condense(a, b, q, r, terminal)
	if err != nil {
		return nil, err
	}
	s := c.scale(rows)
	s.coupling, s.fences = couple(rows[:m]), c.fences(a, b)
	plan, round := c.sizes()
	if s.first, err = p.axes(name+".plan", s.firstMatrix(rows), m, len(rows), plan); err != nil {
		return nil, err
	}
	stages := slices.Clone(s.first.stages)
	// Whether an input moves any bounded quantity depends on the gains.
	if len(s.bounded) > 0 || (p.Lattice && round.cols > 0) {
		s.rounds = c.Rounds - 1
	}
	if s.rounds > 0 {
		k, err := resolvent(rows, s.bounded)
		if err != nil {
			return nil, err
		}
		if s.round, err = p.axes(name+".round", k, 0, len(k), round); err != nil {
			return nil, err
		}
		stages = append(stages, slices.Repeat(s.round.stages, s.rounds)...)
	}
	return law.NewStaged(law.StagedSpec{Name: name, Shape: s.shape, Stages: stages, Recipe: s.step})
}

// tidyIntegrators clears what discretising left in a column of the identity. Scaled
// up as a column of its own, that would differ from one processor to the next.
func tidyIntegrators(a *mat.Dense) {
	n, _ := a.Dims()
	for j, unit := range rowsOf(identity(n)) {
		if floats.Distance(mat.Col(nil, j, a), unit, math.Inf(1)) < noise {
			a.SetCol(j, unit)
		}
	}
}

// sizes returns the largest matrices that a problem of this shape can have.
func (c MPC) sizes() (plan, round size) {
	inputs, states := c.Inputs.count(), c.States.count()
	quantities := len(c.B[0]) - inputs + c.Horizon*(inputs+states)
	return size{quantities + c.Horizon*states, 2 * len(c.A)}, size{quantities, c.Horizon * (inputs + states)}
}

func (c MPC) checkSize(n, m int) error {
	bounded := c.Inputs.count() + c.States.count()
	if n > maxStates {
		return fmt.Errorf("the model has %d states, and the limit for MPC is %d", n, maxStates)
	}
	if c.Horizon*max(m, bounded) > maxQuantities {
		return fmt.Errorf("the horizon holds %d inputs and %d bounded values, and the limit for each is %d\nhint: shorten the horizon", c.Horizon*m, c.Horizon*bounded, maxQuantities)
	}
	return nil
}

func (c MPC) terminalCost(a, b, q, r *mat.Dense) (*mat.Dense, error) {
	terminal := matrix(c.P, len(c.A), len(c.A))
	for _, m := range []*mat.Dense{a, b, q, r, terminal} {
		if !finiteMatrix(m) {
			return nil, errScale
		}
	}
	for _, err := range []error{checkWeight("R", r, true), checkWeight("Q", q, false), checkWeight("P", terminal, false), checkStabilisable(a, b)} {
		if err != nil {
			return nil, err
		}
	}
	if c.P != nil {
		return terminal, nil
	}
	// A mode on the unit circle may go unweighted, as a position does when only its speed is controlled.
	terminal, radius := riccati(a, b, q, r)
	if radius > 1+1e-5 {
		return nil, errors.New("the cost is not detectable: Q puts no weight on a mode of A that grows\nhint: weigh every state in Q, or give P")
	}
	return terminal, nil
}

// scale divides each row by the length of its spread, and returns their solver.
func (c MPC) scale(rows []row) *solver {
	n, m := len(c.A), len(c.B[0])
	s := &solver{shape: law.Shape{References: n, Measurements: n, Inputs: m}, horizon: c.Horizon, inputs: c.Inputs}
	place := map[quantity]int{}
	for i, r := range rows {
		unit, box := floats.Norm(r.spread, 2), c.Inputs
		if place[r.quantity] = i; r.state {
			box = c.States
		}
		if box.Has(r.index) {
			s.bounded = append(s.bounded, i)
		}
		floats.Scale(1/unit, r.spread)
		floats.Scale(1/unit, r.ideal)
		s.quantities, s.unit, s.constant = append(s.quantities, r.quantity), append(s.unit, unit), append(s.constant, r.ideal[2*n])
		s.box.Low, s.box.High = append(s.box.Low, box.Low[r.index]/unit), append(s.box.High, box.High[r.index]/unit)
	}
	for i, q := range s.quantities {
		q.step++
		later, found := place[q]
		if !found {
			later = i
		}
		s.later = append(s.later, later)
	}
	if len(s.bounded) > 0 && c.Rounds > 1 {
		s.shape.States = len(rows)
	}
	return s
}

// firstMatrix maps x − r, and the entries of r at which the model does not rest by
// itself, to f and to the fences' free responses.
func (s *solver) firstMatrix(rows []row) (k [][]float64) {
	n := s.shape.Measurements
	var whole [][]float64
	for _, r := range rows {
		whole = append(whole, r.ideal)
	}
	for _, f := range s.fences {
		whole = append(whole, f.free)
	}
	for j := range n {
		if slices.ContainsFunc(whole, func(row []float64) bool { return row[n+j] != 0 }) {
			s.references = append(s.references, j)
		}
	}
	for _, row := range whole {
		k = append(k, append(slices.Clone(row[:n]), pick(row[n:], s.references)...))
	}
	return k
}

func pick(v []float64, places []int) []float64 {
	out := make([]float64, len(places))
	for i, at := range places {
		out[i] = v[at]
	}
	return out
}

func (s *solver) step(in law.Signals, multiply law.Multiply) (out law.Output, err error) {
	if err := checkFinite(in, s.shape); err != nil {
		return out, err
	}
	away := floats.SubTo(make([]float64, len(in.Y)), in.Y, in.R)
	known := append(away, pick(in.R, s.references)...)
	apart := s.first.wrongRow(known, false, blurred) > 0
	z, err := s.first.times(multiply, known, apart)
	if err != nil {
		return out, err
	}
	f, free := z[:len(s.quantities)], z[len(s.quantities):]
	for i, q := range s.quantities {
		if f[i] += s.constant[i]; q.state {
			f[i] += in.R[q.index] / s.unit[i]
		}
	}
	fences := look(s.fences, free, in.R, s.inputs)
	w, u, err := s.iterate(multiply, s.giveWay(&fences, f), f, in.XC, apart)
	if err != nil {
		return out, err
	}
	floats.Mul(u, s.unit[:len(u)])
	out.U = s.inputs.Clip(u)
	out.Warning = fences.keep(out.U, s.unit[:len(u)], s.inputs)
	// An infeasible problem's forces grow without end, so they are not kept.
	out.Next = make([]float64, s.shape.States)
	if out.Warning == "" {
		s.moveOn(w, out.Next)
	}
	if apart {
		out.Warning = cmp.Or(out.Warning, lostInput(s.first.wrongRow(known, true, lost)))
	}
	return out, nil
}

// lostInput warns of an input, counted from 1, unless that is 0.
func lostInput(number int) string {
	if number == 0 {
		return ""
	}
	return fmt.Sprintf("u%d is lost in rounding, since its signals are tiny beside others that the model couples them to; under Paillier, fine steps in crypto.delta and gain_delta keep it", number)
}

// giveWay returns the plan's bounds. To win back an indirect state at full effort
// would throw all the others out. So if the best plan without bounds, f, brings it
// nearer anyway, its fences go, and its bound closes in over the horizon.
func (s *solver) giveWay(fences *survey, f []float64) Bounds {
	if fences.lost == 0 {
		return s.box
	}
	box, returns := Bounds{slices.Clone(s.box.Low), slices.Clone(s.box.High)}, make([]bool, len(fences.overrun))
	for i, q := range slices.Backward(s.quantities) {
		if !q.state || fences.overrun[q.index] == 0 {
			continue
		}
		over := fences.overrun[q.index] / s.unit[i]
		if s.later[i] == i {
			returns[q.index] = (f[i]-box.clip(i, f[i]))/over < 1
		}
		if share := float64(q.step) / float64(s.horizon); returns[q.index] {
			way := over * (1 - share*share)
			box.Low[i], box.High[i] = box.Low[i]+min(way, 0), box.High[i]+max(way, 0)
		}
	}
	fences.posts = slices.DeleteFunc(fences.posts, func(p post) bool { return returns[p.index] })
	return box
}

// iterate runs the rounds from a warm start, or from f if that is all zero or if
// f keeps the bounds. In the last case f is the solution, and stays it. It
// returns the last w, and the first inputs.
func (s *solver) iterate(multiply law.Multiply, box Bounds, f, warm []float64, apart bool) (w, u []float64, err error) {
	w, u = box.Clip(f), slices.Clone(f[:s.shape.Inputs])
	force := make([]float64, len(u))
	if !slices.Equal(w, f) && floats.Norm(warm, math.Inf(1)) > 0 {
		copy(w, warm)
	}
	column := make([]float64, max(len(s.bounded), 1))
	for range s.rounds {
		for j, i := range s.bounded {
			column[j] = 2*box.clip(i, w[i]) - w[i] - f[i]
		}
		move, err := s.round.times(multiply, column, apart)
		if err != nil {
			return nil, nil, err
		}
		for i := range u {
			if u[i] = f[i] + move[i]; box.Has(i) {
				force[i] = penalty * (2*box.clip(i, w[i]) - w[i] - u[i])
			}
		}
		for i := range w {
			if z := f[i] + move[i]; box.Has(i) {
				w[i] += relaxation * (z - box.clip(i, w[i]))
			} else {
				w[i] = z
			}
		}
	}
	s.coupling.trim(u, force, box)
	return w, u, nil
}

// moveOn fills next with the plan and its forces as they will be a period later.
func (s *solver) moveOn(w, next []float64) {
	for i := range next {
		from := s.later[i]
		plan, ratio := s.box.clip(from, w[from]), s.unit[from]/s.unit[i]
		next[i] = plan*ratio + (w[from]-plan)/ratio
	}
}
