package control

import (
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
