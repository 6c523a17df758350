// Package matrix is arithmetic on gonum's matrices that returns new ones, so that
// formulas can be written as they read.
package matrix

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// New copies a list of rows into the top left corner of a zero matrix.
func New(rows [][]float64, height, width int) *mat.Dense {
	m := mat.NewDense(height, width, nil)
	for i, row := range rows {
		copy(m.RawRowView(i), row)
	}
	return m
}

// Rows returns a copy of m as a list of rows.
func Rows(m *mat.Dense) [][]float64 {
	rows := make([][]float64, m.RawMatrix().Rows)
	for i := range rows {
		rows[i] = mat.Row(nil, i, m)
	}
	return rows
}

// Identity returns the identity matrix of order n.
func Identity(n int) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	for i := range n {
		m.Set(i, i, 1)
	}
	return m
}

// Product multiplies the factors in order.
func Product(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

// Apply returns m·v.
func Apply(m *mat.Dense, v []float64) []float64 {
	out := make([]float64, m.RawMatrix().Rows)
	for i := range out {
		out[i] = floats.Dot(m.RawRowView(i), v)
	}
	return out
}

// Sum returns a + b.
func Sum(a, b mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Add(a, b)
	return &m
}

// Difference returns a − b.
func Difference(a, b mat.Matrix) *mat.Dense { return Sum(a, Scaled(-1, b)) }

// Scaled returns factor·a.
func Scaled(factor float64, a mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Scale(factor, a)
	return &m
}

// Symmetric returns the symmetric part of a.
func Symmetric(a mat.Matrix) *mat.SymDense {
	n, _ := a.Dims()
	return mat.NewSymDense(n, Scaled(0.5, Sum(a, a.T())).RawMatrix().Data)
}

// Columns is a view of m's columns from first on.
func Columns(m *mat.Dense, first, count int) *mat.Dense {
	return m.Slice(0, m.RawMatrix().Rows, first, first+count).(*mat.Dense)
}

// Bounded reports whether m is finite, and small enough to be squared.
func Bounded(m mat.Matrix) bool { return IsFinite(mat.Sum(m)) && mat.Norm(m, 1) < 1e150 }

// Stack joins lists of rows into one matrix.
func Stack(parts ...[][]float64) *mat.Dense {
	rows := slices.Concat(parts...)
	return New(rows, len(rows), len(rows[0]))
}

// Solve returns x with m·x = rhs, or NaN.
func Solve(m, rhs mat.Matrix) *mat.Dense {
	var x mat.Dense
	if err := x.Solve(m, rhs); err != nil && x.IsEmpty() { // a poor condition alone is no failure
		return Scaled(math.NaN(), rhs)
	}
	return &x
}

// singular is the share of the largest singular value below which one counts as zero.
const singular = 1e-12

// PseudoInverse gives the least-squares solution of least size.
func PseudoInverse(b *mat.Dense) *mat.Dense { return PseudoInverseAbove(b, 0) }

// PseudoInverseAbove also takes singular values up to floor as zero.
func PseudoInverseAbove(b *mat.Dense, floor float64) *mat.Dense {
	n, m := b.Dims()
	var svd mat.SVD
	var inverse mat.Dense
	if !Bounded(b) || !svd.Factorize(b, mat.SVDThin) || svd.Values(nil)[0] <= floor {
		return mat.NewDense(m, n, nil)
	}
	svd.SolveTo(&inverse, Identity(n), svd.Rank(max(singular, floor/svd.Values(nil)[0])))
	return &inverse
}

// Kernel returns an orthonormal basis of the vectors that m takes to zero, or nil.
func Kernel(m *mat.Dense) [][]float64 {
	var svd mat.SVD
	var v mat.Dense
	if !svd.Factorize(m, mat.SVDFullV) {
		return nil
	}
	svd.VTo(&v)
	return append([][]float64(nil), Rows(mat.DenseCopyOf(v.T()))[svd.Rank(singular):]...)
}

// Zeros returns a zero matrix as a list of rows.
func Zeros(rows, cols int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = make([]float64, cols)
	}
	return m
}

// IsFinite reports whether x is a number, and not infinite.
func IsFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// AllFinite reports whether every entry of v is finite.
func AllFinite(v []float64) bool {
	return !slices.ContainsFunc(v, func(x float64) bool { return !IsFinite(x) })
}

// SpectralRadius returns the size of the largest eigenvalue, or infinity if that is not known.
func SpectralRadius(m *mat.Dense) (radius float64) {
	values, ok := Eigenvalues(m)
	if !ok {
		return math.Inf(1)
	}
	for _, value := range values {
		radius = max(radius, cmplx.Abs(value))
	}
	return radius
}

// LargestRow returns the largest sum of the sizes of a row's entries.
func LargestRow(k [][]float64) (sum float64) {
	for _, row := range k {
		sum = max(sum, floats.Norm(row, 1))
	}
	return sum
}

// Pick returns the entries of v at those places.
func Pick[T any](v []T, places []int) []T {
	out := make([]T, len(places))
	for i, at := range places {
		out[i] = v[at]
	}
	return out
}

// Diagonal returns the list of rows with those values on its diagonal.
func Diagonal(values []float64) [][]float64 {
	m := Zeros(len(values), len(values))
	for i, x := range values {
		m[i][i] = x
	}
	return m
}

// Eigenvalues returns those of m. It reports false if they cannot be computed.
func Eigenvalues(m *mat.Dense) ([]complex128, bool) {
	var eigen mat.Eigen
	if !Bounded(m) || !eigen.Factorize(m, mat.EigenNone) {
		return nil, false
	}
	return eigen.Values(nil), true
}
