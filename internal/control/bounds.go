package control

import (
	"math"
	"slices"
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
func (b Bounds) Any() bool { return b.Count() > 0 }

// Count returns how many entries have a bound.
func (b Bounds) Count() (n int) {
	for i := range b.Low {
		if b.Has(i) {
			n++
		}
	}
	return n
}

// Clip returns the nearest point of the box. A NaN stays one.
func (b Bounds) Clip(v []float64) []float64 {
	out := make([]float64, len(v))
	for i, x := range v {
		out[i] = b.ClipEntry(i, x)
	}
	return out
}

// ClipEntry is Clip for entry i.
func (b Bounds) ClipEntry(i int, x float64) float64 { return min(max(x, b.Low[i]), b.High[i]) }

// Limits are what every design keeps its inputs within.
type Limits struct {
	Value  Bounds // of u
	Change Bounds // of u less the acting input; it holds 0
}

// Unlimited returns the limits that allow so many inputs anything.
func Unlimited(n int) Limits { return Limits{Unbounded(n), Unbounded(n)} }

// Any reports whether some input has a limit.
func (l Limits) Any() bool { return l.Value.Any() || l.Change.Any() }

// From returns this period's box. If the acting input is too far outside the bounds
// of u to reach them in one change, those bounds win.
func (l Limits) From(acting []float64) Bounds {
	if !l.Change.Any() {
		return l.Value
	}
	box := Unbounded(len(acting))
	for i, u := range acting {
		box.Low[i], box.High[i] = l.Value.ClipEntry(i, u+l.Change.Low[i]), l.Value.ClipEntry(i, u+l.Change.High[i])
	}
	return box
}
