package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// These return new matrices, so that formulas can be written as they read.

// matrix copies a list of rows into the top left corner of a zero matrix.
func matrix(rows [][]float64, height, width int) *mat.Dense {
	m := mat.NewDense(height, width, nil)
	for i, row := range rows {
		copy(m.RawRowView(i), row)
	}
	return m
}

func rowsOf(m *mat.Dense) [][]float64 {
	rows := make([][]float64, m.RawMatrix().Rows)
	for i := range rows {
		rows[i] = mat.Row(nil, i, m)
	}
	return rows
}

func identity(n int) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	for i := range n {
		m.Set(i, i, 1)
	}
	return m
}

func product(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

// apply returns m·v.
func apply(m *mat.Dense, v []float64) []float64 {
	out := make([]float64, m.RawMatrix().Rows)
	for i := range out {
		out[i] = floats.Dot(m.RawRowView(i), v)
	}
	return out
}

func sum(a, b mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Add(a, b)
	return &m
}

func difference(a, b mat.Matrix) *mat.Dense { return sum(a, scaled(-1, b)) }

func scaled(factor float64, a mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Scale(factor, a)
	return &m
}

func symmetric(a mat.Matrix) *mat.SymDense {
	n, _ := a.Dims()
	return mat.NewSymDense(n, scaled(0.5, sum(a, a.T())).RawMatrix().Data)
}

// columns is a view of m's columns from first on.
func columns(m *mat.Dense, first, count int) *mat.Dense {
	return m.Slice(0, m.RawMatrix().Rows, first, first+count).(*mat.Dense)
}

func finiteMatrix(m mat.Matrix) bool { return finite(mat.Sum(m)) && mat.Norm(m, 1) < 1e150 }

// stack joins lists of rows into one matrix.
func stack(parts ...[][]float64) *mat.Dense {
	rows := slices.Concat(parts...)
	return matrix(rows, len(rows), len(rows[0]))
}

// solve returns x with m·x = rhs, or NaN.
func solve(m, rhs mat.Matrix) *mat.Dense {
	var x mat.Dense
	if err := x.Solve(m, rhs); err != nil && x.IsEmpty() { // a poor condition alone is no failure
		return scaled(math.NaN(), rhs)
	}
	return &x
}

// singular is the share of the largest singular value below which one counts as zero.
const singular = 1e-12

// pseudoInverse gives the least-squares solution of least size.
func pseudoInverse(b *mat.Dense) *mat.Dense { return pseudoInverseAbove(b, 0) }

// pseudoInverseAbove also takes singular values up to floor as zero.
func pseudoInverseAbove(b *mat.Dense, floor float64) *mat.Dense {
	n, m := b.Dims()
	var svd mat.SVD
	var inverse mat.Dense
	if !finiteMatrix(b) || !svd.Factorize(b, mat.SVDThin) || svd.Values(nil)[0] <= floor {
		return mat.NewDense(m, n, nil)
	}
	svd.SolveTo(&inverse, identity(n), svd.Rank(max(singular, floor/svd.Values(nil)[0])))
	return &inverse
}

// kernel returns an orthonormal basis of the vectors that m takes to zero, or nil.
func kernel(m *mat.Dense) [][]float64 {
	var svd mat.SVD
	var v mat.Dense
	if !svd.Factorize(m, mat.SVDFullV) {
		return nil
	}
	svd.VTo(&v)
	return append([][]float64(nil), rowsOf(mat.DenseCopyOf(v.T()))[svd.Rank(singular):]...)
}
