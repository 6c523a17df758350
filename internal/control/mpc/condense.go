package mpc

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A kind of quantity can have bounds.
type kind int

const (
	input   kind = iota
	change       // of an input
	watched      // an entry of y, or after those one of x
)

// A quantity is a value at a step of the horizon.
type quantity struct {
	kind        kind
	index, step int // the first input and the state that it leads to are both at step 0
}

// A row gives a quantity as ideal·θ + spread·v, plus its own entry of r if it is an
// entry of y. Without bounds the best plan has v = 0, and any other costs |v|² more.
type row struct {
	quantity
	ideal, spread []float64
}

// A lqStep is the best w without bounds, −gain·z + ahead·θ, and what a unit of v
// adds to it.
type lqStep struct{ gain, ahead, spread *mat.Dense }

// backward runs the Riccati recursion from the end of the horizon.
func (h *horizon) backward() ([]lqStep, error) {
	a, b, q, r := h.a, h.b, h.q, h.r
	steps := make([]lqStep, h.Horizon)
	p, linear := h.terminal, matrix.Product(h.lastPull, h.lack(h.Horizon))
	for k := range slices.Backward(steps) {
		var factor mat.Cholesky
		var upper, spread mat.TriDense
		if curvature := matrix.Sum(r, matrix.Product(b.T(), p, b)); !matrix.Bounded(curvature) || !factor.Factorize(matrix.Symmetric(curvature)) {
			return nil, errScale
		}
		factor.UTo(&upper)
		_ = spread.InverseTri(&upper) // it only warns of the condition, which units alone can spoil
		toInput := matrix.Product(&spread, spread.T(), b.T())
		pull := matrix.Sum(matrix.Product(p, h.drift(k)), linear)
		s := lqStep{matrix.Product(toInput, p, a), matrix.Scaled(-1, matrix.Product(toInput, pull)), mat.DenseCopyOf(&spread)}
		closed := matrix.Difference(a, matrix.Product(b, s.gain))
		p = matrix.Sum(q, matrix.Sum(matrix.Product(s.gain.T(), r, s.gain), matrix.Product(closed.T(), p, closed)))
		steps[k], linear = s, matrix.Sum(matrix.Product(closed.T(), pull), matrix.Product(h.pull, h.lack(k)))
	}
	return steps, nil
}

// condense returns the first inputs, and then every other bounded quantity that
// an input moves.
//
// The plan is written as a correction to the best one without bounds. Its Hessian
// is then the identity, and an unstable A is never raised to a power.
func (h *horizon) condense() ([]row, error) {
	steps, err := h.backward()
	if err != nil {
		return nil, err
	}
	n, m := h.b.Dims()
	known, limits, watch := h.memory.len(), h.planned(), h.watched()
	add := func(to *mat.Dense, first int, part *mat.Dense) {
		view := matrix.Columns(to, first, part.RawMatrix().Cols)
		view.Add(view, part)
	}
	var rows []row
	keep := func(of kind, step int, from *mat.Dense, wanted func(index int) bool) {
		for j, all := range matrix.Rows(from) {
			if wanted(j) && floats.Norm(all[known:], 2) > 0 {
				rows = append(rows, row{quantity{of, j, step}, all[:known], all[known:]})
			}
		}
	}
	z := mat.NewDense(n, known+h.Horizon*m, nil)
	add(z, 0, matrix.Difference(h.now, h.target(0).state))
	var before *mat.Dense
	for k, s := range steps {
		w := matrix.Scaled(-1, matrix.Product(s.gain, z))
		add(w, 0, s.ahead)
		add(w, known+k*m, s.spread)
		u := matrix.Sum(w, matrix.Product(h.feed, z))
		add(u, 0, h.target(k).input)
		z = matrix.Sum(matrix.Product(h.a, z), matrix.Product(h.b, w))
		add(z, 0, h.drift(k))
		if !matrix.Bounded(z) || !matrix.Bounded(u) {
			return nil, errScale
		}
		shown := matrix.Product(h.shows, z)
		add(shown, 0, h.show(h.target(k+1).state))
		keep(input, k, u, func(j int) bool { return k == 0 || limits.Value.Has(j) })
		if k > 0 { // the first change is from the acting input, so it is a bound on u
			keep(change, k, matrix.Difference(u, before), limits.Change.Has)
		}
		keep(watched, k, shown, watch.Has)
		before = u
	}
	if len(rows) < m || rows[m-1].quantity != (quantity{input, m - 1, 0}) {
		return nil, errScale
	}
	if h.Plain() {
		return rows, nil
	}
	return withoutFaint(rows), nil
}

// faint is the share of its later effect below which an input is taken not yet to move a quantity.
const faint = 0.01

// withoutFaint drops the watched quantities that the inputs have hardly begun to move,
// as just after a dead time. To hold those within bounds against any noise would
// throw the inputs about, and their rows would dwarf all others.
func withoutFaint(rows []row) []row {
	most := map[int]float64{}
	for _, r := range rows {
		if r.kind == watched {
			most[r.index] = max(most[r.index], floats.Norm(r.spread, 2))
		}
	}
	return slices.DeleteFunc(rows, func(r row) bool { return r.kind == watched && floats.Norm(r.spread, 2) < faint*most[r.index] })
}
