// Package control turns controllers into laws in stages: [Linear], [Terms],
// [Network] and [MPC]. Each puts its matrices into stages, which the cloud
// computes, and leaves the robot work that grows only with a column's length.
//
// A [Precision] says how the stages are quantised. What it chooses by itself
// follows from the controller and the scheme alone, so robot and cloud agree.
package control

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/shared/law"
)

// Bounds is a box. An entry with no bound is infinite.
type Bounds struct{ Low, High []float64 }

// Unbounded returns the box that holds every vector of that length.
func Unbounded(n int) Bounds {
	return Bounds{slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n)}
}

// Has reports whether entry i has a bound.
func (b Bounds) Has(i int) bool { return !math.IsInf(b.Low[i], 0) || !math.IsInf(b.High[i], 0) }

// Any reports whether some entry has a bound.
func (b Bounds) Any() bool {
	for i := range b.Low {
		if b.Has(i) {
			return true
		}
	}
	return false
}

// Clip returns the nearest point of the box. A NaN stays one.
func (b Bounds) Clip(v []float64) []float64 {
	out := make([]float64, len(v))
	for i, x := range v {
		out[i] = b.clip(i, x)
	}
	return out
}

func (b Bounds) clip(i int, x float64) float64 { return min(max(x, b.Low[i]), b.High[i]) }

// A Design is a controller that can be quantised.
type Design interface {
	// Build returns the law. Its stages are named after it.
	Build(name string, p Precision) (*law.Staged, error)
}

func zeros(rows, cols int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = make([]float64, cols)
	}
	return m
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
