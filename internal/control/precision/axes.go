package precision

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/shared/law"
)

// An Axes is a dense product that keeps a small signal from being lost beside a
// large one. An axis is a set of rows and columns that shares no gain with the
// others. When need be, each axis's part of the column gets a scale of its own,
// which the cloud cannot see.
type Axes struct {
	*Dense
	ofRow, ofCol []int // each axis is known by one of its columns
	// The rows that must not be lost, scaled as the tiles are.
	given, quantised [][]float64
}

// Axes is [Precision.dense] for a matrix whose first watched rows must not be lost.
func (p Precision) Axes(name string, k [][]float64, watched, lead int, most Size) (*Axes, error) {
	d, err := p.Dense(name, k, lead, most)
	if err != nil {
		return nil, err
	}
	a := &Axes{Dense: d, ofCol: make([]int, len(d.cols))}
	if watched > 0 {
		a.given = Portable(k[:watched])
	}
	for j := range a.ofCol {
		a.ofCol[j] = j
	}
	_, step := d.Stages[0].Deltas()
	for i, row := range k {
		row, _ = Round(row, step)
		if i < watched {
			a.quantised = append(a.quantised, row)
		}
		first := max(slices.IndexFunc(row, func(gain float64) bool { return gain != 0 }), 0)
		for j, gain := range row {
			if gain != 0 {
				a.join(first, j)
			}
		}
		a.ofRow = append(a.ofRow, first)
	}
	for i, first := range a.ofRow {
		a.ofRow[i] = a.ofCol[first]
	}
	return a, nil
}

// join puts two columns on one axis.
func (a *Axes) join(one, other int) {
	to, from := a.ofCol[one], a.ofCol[other]
	if to == from {
		return
	}
	for j, axis := range a.ofCol {
		if axis == from {
			a.ofCol[j] = to
		}
	}
}

// scales returns what each axis's part of v is divided by.
func (a *Axes) scales(v []float64) []float64 {
	scales := make([]float64, len(v))
	for j, x := range v {
		scales[a.ofCol[j]] = max(scales[a.ofCol[j]], math.Abs(x*a.cols[j]))
	}
	for axis, largest := range scales {
		scales[axis] = powerAbove(largest)
	}
	return scales
}

// Times returns the matrix's product with v, with the axes scaled apart or as one.
func (a *Axes) Times(multiply law.Multiply, v []float64, apart bool) ([]float64, error) {
	if !apart {
		return a.Dense.Times(multiply, v)
	}
	scales := a.scales(v)
	z, err := a.Dense.Times(multiply, floats.DivTo(make([]float64, len(v)), v, matrix.Pick(scales, a.ofCol)))
	if err != nil {
		return nil, err
	}
	floats.Mul(z, matrix.Pick(scales, a.ofRow))
	return z, nil
}

// These are shares of a row's own terms.
const (
	Blurred = 0.01 // an error that is worth scaling the axes apart
	Lost    = 0.25 // one that is worth a warning
)

// WrongRow returns a watched row, from 1, that a small entry of v would leave wrong
// by over that share. It returns 0 if there is none.
func (a *Axes) WrongRow(v []float64, apart bool, share float64) int {
	const small, nothing = 1e-3, 1e-100
	column := floats.MulTo(make([]float64, len(v)), v, a.cols)
	largest := floats.Norm(column, math.Inf(1))
	if !a.floating || !slices.ContainsFunc(column, func(x float64) bool { return x != 0 && math.Abs(x) < small*largest }) {
		return 0
	}
	step, _ := a.Stages[0].Deltas()
	scales := slices.Repeat([]float64{powerAbove(largest)}, len(v))
	if apart {
		scales = matrix.Pick(a.scales(v), a.ofCol)
	}
	sent, _ := Round(floats.DivTo(make([]float64, len(v)), column, scales), step)
	floats.Mul(sent, scales)
	for i, row := range a.given {
		var terms float64
		for j, gain := range row {
			terms += math.Abs(gain * column[j])
		}
		if math.Abs(floats.Dot(row, column)-floats.Dot(a.quantised[i], sent)) > max(share*terms, nothing) {
			return i + 1
		}
	}
	return 0
}
