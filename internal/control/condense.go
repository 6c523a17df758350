package control

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A quantity is an input or a state at a step of the horizon.
type quantity struct {
	state       bool
	index, step int // the first input and the state that it leads to are both at step 0
}

// A row gives a quantity as ideal·θ + spread·v, with θ = [x − r; r; 1], plus its
// own entry of r if it is a state. Without bounds the best plan has v = 0, and
// any other costs |v|² more.
type row struct {
	quantity
	ideal, spread []float64
}

var errScale = errors.New("the problem overflows over its horizon\nhint: shorten the horizon, or choose units in which A, B, Q and R are nearer to 1")

// A lqStep is the best input without bounds, −gain·(x − r) + ahead·θ, and what a
// unit of v adds to it.
type lqStep struct{ gain, ahead, spread *mat.Dense }

// rest returns u_ref, and the drift that it leaves in x − r, both as maps of θ.
func (c MPC) rest(a, b *mat.Dense) (input, drift *mat.Dense) {
	n, m := b.Dims()
	input, drift = mat.NewDense(m, 2*n+1, nil), mat.NewDense(n, 2*n+1, nil)
	moved := difference(a, identity(n))
	if c.URef != nil {
		input.SetCol(2*n, c.URef)
	} else {
		columns(input, n, n).Scale(-1, product(pseudoInverse(b), moved))
	}
	columns(drift, n, n).Copy(moved)
	return input, sum(drift, product(b, input))
}

// Cost returns the function that gives one step's share of what c minimises.
func (c MPC) Cost() func(r, y, u []float64) float64 {
	n, m := len(c.A), len(c.B[0])
	q, weight := matrix(c.Q, n, n), matrix(c.R, m, m)
	restInput, _ := c.rest(matrix(c.A, n, n), matrix(c.B, n, m))
	return func(r, y, u []float64) float64 {
		away := floats.SubTo(make([]float64, n), y, r)
		var effort mat.VecDense
		effort.MulVec(restInput, mat.NewVecDense(2*n+1, slices.Concat(away, r, []float64{1})))
		effort.SubVec(mat.NewVecDense(m, u), &effort)
		return mat.Inner(mat.NewVecDense(n, away), q, mat.NewVecDense(n, away)) + mat.Inner(&effort, weight, &effort)
	}
}

// backward runs the Riccati recursion from the end of the horizon.
func (c MPC) backward(a, b, q, r, terminal, drift *mat.Dense) ([]lqStep, error) {
	n, _ := b.Dims()
	steps := make([]lqStep, c.Horizon)
	p, linear := terminal, mat.NewDense(n, 2*n+1, nil)
	for k := range slices.Backward(steps) {
		var factor mat.Cholesky
		var upper, spread mat.TriDense
		if curvature := sum(r, product(b.T(), p, b)); !finiteMatrix(curvature) || !factor.Factorize(symmetric(curvature)) {
			return nil, errScale
		}
		factor.UTo(&upper)
		_ = spread.InverseTri(&upper) // it only warns of the condition, which units alone can spoil
		toInput := product(&spread, spread.T(), b.T())
		pull := sum(product(p, drift), linear)
		s := lqStep{product(toInput, p, a), scaled(-1, product(toInput, pull)), mat.DenseCopyOf(&spread)}
		closed := difference(a, product(b, s.gain))
		p = sum(q, sum(product(s.gain.T(), r, s.gain), product(closed.T(), p, closed)))
		steps[k], linear = s, product(closed.T(), pull)
	}
	return steps, nil
}

// condense returns the first inputs, and then every other bounded quantity that
// an input moves.
//
// The plan is written as a correction to the best one without bounds. Its Hessian
// is then the identity, and an unstable A is never raised to a power.
func (c MPC) condense(a, b, q, r, terminal *mat.Dense) ([]row, error) {
	n, m := b.Dims()
	restInput, drift := c.rest(a, b)
	steps, err := c.backward(a, b, q, r, terminal, drift)
	if err != nil {
		return nil, err
	}
	known := 2*n + 1
	add := func(to *mat.Dense, first int, part *mat.Dense) {
		view := columns(to, first, part.RawMatrix().Cols)
		view.Add(view, part)
	}
	var rows []row
	keep := func(at quantity, from *mat.Dense) {
		all := mat.Row(nil, at.index, from)
		if floats.Norm(all[known:], 2) > 0 {
			rows = append(rows, row{at, all[:known], all[known:]})
		}
	}
	x := mat.NewDense(n, known+c.Horizon*m, nil)
	add(x, 0, identity(n))
	for k, s := range steps {
		u := scaled(-1, product(s.gain, x))
		add(u, 0, s.ahead)
		add(u, known+k*m, s.spread)
		x = sum(product(a, x), product(b, u))
		add(x, 0, drift)
		if add(u, 0, restInput); !finiteMatrix(x) || !finiteMatrix(u) {
			return nil, errScale
		}
		for j := range m {
			if k == 0 || c.Inputs.Has(j) {
				keep(quantity{false, j, k}, u)
			}
		}
		for j := range n {
			if c.States.Has(j) {
				keep(quantity{true, j, k}, x)
			}
		}
	}
	if len(rows) < m || rows[m-1].quantity != (quantity{false, m - 1, 0}) {
		return nil, errScale
	}
	return rows, nil
}

// resolvent returns M, by which a round of ADMM moves every quantity towards a
// target for the bounded ones. The spreads must be of length 1.
func resolvent(rows []row, bounded []int) ([][]float64, error) {
	if len(bounded) == 0 {
		return zeros(len(rows), 1), nil
	}
	all, some := mat.NewDense(len(rows), len(rows[0].spread), nil), mat.NewDense(len(bounded), len(rows[0].spread), nil)
	for i, r := range rows {
		all.SetRow(i, r.spread)
	}
	for i, at := range bounded {
		some.SetRow(i, rows[at].spread)
	}
	var factor mat.Cholesky
	var m mat.Dense
	if !factor.Factorize(symmetric(sum(product(some, some.T()), scaled(1/penalty, identity(len(bounded)))))) {
		return nil, errScale
	}
	if err := factor.SolveTo(&m, product(some, all.T())); err != nil || math.IsNaN(mat.Sum(&m)) {
		return nil, errScale
	}
	return rowsOf(mat.DenseCopyOf(m.T())), nil
}
