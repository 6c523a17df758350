package mpc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
)

// ADMM's ρ, for quantities scaled to unit spread, and its α. They were chosen on
// the problems in testdata, where ρ from 0.7 to 2 does about as well.
const (
	penalty    = 1.5
	relaxation = 1.6
)

// admm is the method for a problem that knows only y and r. A round is
//
//	z = f + M·(2·clip(w) − w − f)    in the cloud
//	w += α·(z − clip(w))             on the robot
//
// Here clip(w) is the plan, and w − clip(w) the force of its bounds. The next period
// starts from w, moved on by one step.
type admm struct {
	plan
	horizon     int
	inputs      control.Bounds
	coupling    coupling
	constraints []constraint
}

func (h *horizon) admm(p plan) method {
	return &admm{p, h.Horizon, h.planned().Value, couple(p.rows[:len(h.B[0])]), h.constraints(h.open, h.b)}
}

func (s *admm) extraRows() (rows [][]float64) {
	for _, f := range s.constraints {
		rows = append(rows, f.free)
	}
	return rows
}

// roundMatrix returns M, which moves every quantity towards a target for the bounded ones.
func (s *admm) roundMatrix() ([][]float64, error) {
	if len(s.bounded) == 0 {
		return matrix.Zeros(len(s.rows), 1), nil
	}
	spreads := s.spreads()
	all, some := matrix.Stack(spreads), matrix.Stack(matrix.Pick(spreads, s.bounded))
	var factor mat.Cholesky
	var m mat.Dense
	if !factor.Factorize(matrix.Symmetric(matrix.Sum(matrix.Product(some, some.T()), matrix.Scaled(1/penalty, matrix.Identity(len(s.bounded)))))) {
		return nil, errScale
	}
	if err := factor.SolveTo(&m, matrix.Product(some, all.T())); err != nil || math.IsNaN(mat.Sum(&m)) {
		return nil, errScale
	}
	return matrix.Rows(mat.DenseCopyOf(m.T())), nil
}

func (s *admm) solve(t task) (u []float64, broken int, err error) {
	constraints := checkConstraints(s.constraints, t.extra, t.r, s.inputs)
	w, u, err := s.iterate(t, s.giveWay(&constraints, t.f))
	if err != nil {
		return nil, 0, err
	}
	floats.Mul(u, s.unit[:len(u)])
	u = s.inputs.Clip(u)
	broken = constraints.keep(u, s.unit[:len(u)], s.inputs)
	if broken == 0 { // an infeasible problem's forces grow without end, so they are not kept
		s.moveOn(w, t.next)
	}
	return u, broken, nil
}

// giveWay returns the plan's bounds. To win back an indirect state at full effort
// would throw all the others out. So if the best plan without bounds, f, brings it
// nearer anyway, its constraints go, and its bound closes in over the horizon.
func (s *admm) giveWay(constraints *feasibility, f []float64) control.Bounds {
	if constraints.lost == 0 {
		return s.box
	}
	box, returns := control.Bounds{Low: slices.Clone(s.box.Low), High: slices.Clone(s.box.High)}, make([]bool, len(constraints.overrun))
	for i, q := range slices.Backward(s.rows) {
		if q.kind != watched || constraints.overrun[q.index] == 0 {
			continue
		}
		over := constraints.overrun[q.index] / s.unit[i]
		if s.later[i] == i {
			returns[q.index] = (f[i]-box.ClipEntry(i, f[i]))/over < 1
		}
		if returns[q.index] {
			share := float64(q.step) / float64(s.horizon)
			way := over * (1 - share*share)
			box.Low[i], box.High[i] = box.Low[i]+min(way, 0), box.High[i]+max(way, 0)
		}
	}
	constraints.intervals = slices.DeleteFunc(constraints.intervals, func(p interval) bool { return returns[p.index] })
	return box
}

// iterate runs the rounds from a warm start, or from f if that is all zero or if
// f keeps the bounds. In the last case f is the solution, and stays it. It
// returns the last w, and the first inputs.
func (s *admm) iterate(t task, box control.Bounds) (w, u []float64, err error) {
	f, warm := t.f, t.warm
	w, u = box.Clip(f), slices.Clone(f[:len(s.coupling)])
	force := make([]float64, len(u))
	if !slices.Equal(w, f) && floats.Norm(warm, math.Inf(1)) > 0 {
		copy(w, warm)
	}
	column := make([]float64, max(len(s.bounded), 1))
	for range t.rounds {
		for j, i := range s.bounded {
			column[j] = 2*box.ClipEntry(i, w[i]) - w[i] - f[i]
		}
		move, err := t.multiply(column)
		if err != nil {
			return nil, nil, err
		}
		for i := range u {
			u[i] = f[i] + move[i]
			if box.Has(i) {
				force[i] = penalty * (2*box.ClipEntry(i, w[i]) - w[i] - u[i])
			}
		}
		for i := range w {
			z := f[i] + move[i]
			if box.Has(i) {
				w[i] += relaxation * (z - box.ClipEntry(i, w[i]))
			} else {
				w[i] = z
			}
		}
	}
	s.coupling.trim(u, force, box)
	return w, u, nil
}

// moveOn fills next with the plan and its forces as they will be a period later.
func (s *admm) moveOn(w, next []float64) {
	for i := range next {
		from := s.later[i]
		plan, ratio := s.box.ClipEntry(from, w[from]), s.unit[from]/s.unit[i]
		next[i] = plan*ratio + (w[from]-plan)/ratio
	}
}
