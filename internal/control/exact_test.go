package control_test

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/mpc"
	"github.com/veriloop/veriloop/shared/law"
)

// This file solves MPC problems exactly, and shares no code with the law: it
// condenses by powers of A, and runs Goldfarb and Idnani's active-set method.

var errInfeasible = errors.New("the problem is infeasible")

func dense(rows [][]float64) *mat.Dense {
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

func times(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

func column(v []float64) *mat.VecDense { return mat.NewVecDense(len(v), v) }

// blocks returns the matrix with so many copies of a square one on its diagonal.
func blocks(block [][]float64, count int) *mat.Dense {
	n := len(block)
	m := mat.NewDense(count*n, count*n, nil)
	for k := range count {
		m.Slice(k*n, (k+1)*n, k*n, (k+1)*n).(*mat.Dense).Copy(dense(block))
	}
	return m
}

// inverseRoot returns the spread of a Hessian: U = best + spread·v costs |v|² more than best.
func inverseRoot(hessian *mat.Dense) *mat.TriDense {
	var factor mat.Cholesky
	var upper, spread mat.TriDense
	factor.Factorize(mat.NewSymDense(hessian.RawMatrix().Rows, hessian.RawMatrix().Data))
	factor.UTo(&upper)
	_ = spread.InverseTri(&upper)
	return &spread
}

// constraints are normals[i]·v ≥ least[i].
type constraints struct {
	normals [][]float64
	least   []float64
}

// keep holds values + rows·v within a box that repeats for each step.
func (c *constraints) keep(box control.Bounds, values *mat.Dense, rows mat.Matrix) {
	for i, value := range values.RawMatrix().Data {
		row, j := mat.Row(nil, i, rows), i%len(box.Low)
		if norm := floats.Norm(row, 2); norm > 0 && box.Has(j) {
			c.normals = append(c.normals, floats.ScaleTo(make([]float64, len(row)), 1/norm, row), floats.ScaleTo(row, -1/norm, row))
			c.least = append(c.least, (box.Low[j]-value)/norm, (value-box.High[j])/norm)
		}
	}
}

// terminal iterates the Riccati equation, unless the problem gives P.
func terminal(c mpc.MPC) *mat.Dense {
	if c.P != nil {
		return dense(c.P)
	}
	a, b, p := dense(c.A), dense(c.B), dense(c.Q)
	for range 2000 {
		var gain, closed mat.Dense
		curvature := times(b.T(), p, b)
		curvature.Add(curvature, dense(c.R))
		_ = gain.Solve(curvature, times(b.T(), p, a))
		closed.Sub(a, times(b, &gain))
		p = times(closed.T(), p, &closed)
		p.Add(p, times(gain.T(), dense(c.R), &gain))
		p.Add(p, dense(c.Q))
	}
	return p
}

// exactMPC returns the best law, for a problem whose u_ref is 0.
func exactMPC(c mpc.MPC) evaluator {
	a, b, last := dense(c.A), dense(c.B), terminal(c)
	n, m := b.Dims()
	size := c.Horizon * m
	// The states over the horizon are free·x + forced·U.
	free, forced := mat.NewDense(c.Horizon*n, n, nil), mat.NewDense(c.Horizon*n, size, nil)
	q, r := blocks(c.Q, c.Horizon), blocks(c.R, c.Horizon)
	put := func(to *mat.Dense, i, j int, block *mat.Dense) {
		rows, cols := block.Dims()
		to.Slice(i*rows, (i+1)*rows, j*cols, (j+1)*cols).(*mat.Dense).Copy(block)
	}
	for k, power, push := 0, a, b; k < c.Horizon; k, power, push = k+1, times(a, power), times(a, push) {
		put(free, k, 0, power)
		for j := range c.Horizon - k {
			put(forced, j+k, j, push)
		}
	}
	put(q, c.Horizon-1, c.Horizon-1, last)
	r.Add(r, times(forced.T(), q, forced))
	spread := inverseRoot(r)
	toBest, moves := times(spread, spread.T(), forced.T(), q), times(forced, spread)

	return func(in law.Signals) (law.Output, error) {
		x := times(free, mat.NewVecDense(n, in.Y))
		away := floats.SubTo(make([]float64, c.Horizon*n), slices.Repeat(in.R, c.Horizon), x.RawMatrix().Data)
		best := times(toBest, mat.NewVecDense(len(away), away))
		x.Add(x, times(forced, best))
		var limits constraints
		limits.keep(c.Limits.Value, best, spread)
		limits.keep(c.Outputs, x, moves)
		v, err := nearest(limits.normals, limits.least, size)
		best.Add(best, times(spread, mat.NewVecDense(size, v)))
		return law.Output{Next: in.XC, U: best.RawMatrix().Data[:m]}, err
	}
}

// nearest returns the shortest v with normals[i]·v ≥ least[i].
func nearest(normals [][]float64, least []float64, size int) ([]float64, error) {
	v := make([]float64, size)
	var active [][]float64
	var forces []float64
	for {
		worst, gap := -1, 1e-9*(1+floats.Norm(v, 2))
		for i, normal := range normals {
			if short := least[i] - floats.Dot(normal, v); short > gap {
				worst, gap = i, short
			}
		}
		if worst < 0 {
			return v, nil
		}
		for force := 0.0; ; {
			direction, shares := slices.Clone(normals[worst]), make([]float64, len(active))
			if len(active) > 0 {
				_ = mat.NewVecDense(len(shares), shares).SolveVec(dense(active).T(), mat.NewVecDense(size, direction))
			}
			step, drop := math.Inf(1), -1
			for j, share := range shares {
				floats.AddScaled(direction, -share, active[j])
				if share > 0 && forces[j]/share < step {
					step, drop = forces[j]/share, j
				}
			}
			if square := floats.Dot(direction, direction); square > 1e-18 && gap/square <= step {
				step, drop = gap/square, -1
			} else if drop < 0 {
				return v, errInfeasible
			}
			floats.AddScaled(v, step, direction)
			floats.AddScaled(forces, -step, shares)
			force, gap = force+step, least[worst]-floats.Dot(normals[worst], v)
			if drop < 0 {
				active, forces = append(active, normals[worst]), append(forces, force)
				break
			}
			active, forces = slices.Delete(active, drop, drop+1), slices.Delete(forces, drop, drop+1)
		}
	}
}
