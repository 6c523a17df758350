package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/shared/law"
)

// A Feedback is a linear law at r = 0: [xc⁺; u] = K·[xc; y].
type Feedback struct {
	States int
	K      [][]float64
}

// Linearise reads the matrices of a design that is linear as it stands. One that
// remembers has a [memory] for its xc.
func Linearise(d Design, p precision.Precision, remembers bool) (quantised, given Feedback, err error) {
	l, err := d.Build("linear", p)
	if err != nil {
		return quantised, given, err
	}
	if quantised, err = probe(l, precision.Rounded(l, false, true), remembers); err != nil {
		return quantised, given, err
	}
	given, err = probe(l, precision.Rounded(l, false, false), remembers)
	return quantised, given, err
}

// probe reads a linear law's matrix from its answers to one signal at a time.
func probe(l *law.Staged, multiply precision.Product, remembers bool) (Feedback, error) {
	const size = 0x1p-100 // within any limit on signals, and exact
	shape := l.Shape()
	own, acting, started := shape.States, 0, []float64(nil)
	if remembers { // the acting input is then a state of the loop
		own, acting, started = own-1, shape.Inputs, []float64{1}
	}
	n := own + acting
	f := Feedback{n, matrix.Zeros(n+shape.Inputs, n+shape.Measurements)}
	for j := range n + shape.Measurements {
		v := make([]float64, n+shape.Measurements)
		v[j] = size
		in := law.Signals{XC: slices.Concat(v[:own], started), R: make([]float64, shape.References), Y: v[n:]}
		if remembers {
			in.Acting = v[own:n]
		}
		out, err := l.Step(in, multiply)
		if err != nil {
			return f, err
		}
		for i, z := range slices.Concat(out.Next[:own], out.U[:acting], out.U) {
			f.K[i][j] = z / size
		}
	}
	return f, nil
}

// Idle reports for each of a law's states whether it never reaches u, as the
// integral of a P or PD controller does not. The states come first in k's rows
// and columns.
func Idle(k [][]float64, states int) []bool {
	unused, rows := slices.Repeat([]bool{true}, states), slices.Clone(k[states:])
	for ; len(rows) > 0; rows = rows[1:] {
		for j, gain := range rows[0][:states] {
			if gain != 0 && unused[j] {
				unused[j], rows = false, append(rows, k[j])
			}
		}
	}
	return unused
}

// Radius returns the spectral radius of the loop around a plant, or NaN if it cannot
// be computed.
func (f Feedback) Radius(plant Model) float64 {
	if radius := matrix.SpectralRadius(f.Loop(plant)); matrix.IsFinite(radius) {
		return radius
	}
	return math.NaN()
}

// Loop returns the matrix of the loop around a plant. States of the law that never reach u
// stay at zero in it.
func (f Feedback) Loop(plant Model) *mat.Dense {
	a, b, c := plant.With(plant.Line(0))
	n, m := b.Dims()
	states := f.States
	// The loop's state is [x; xc], and z = [xc⁺; u] follows from it.
	k, z := matrix.New(f.K, len(f.K), states+len(plant.C)), mat.NewDense(states+m, n+states, nil)
	matrix.Columns(z, 0, n).Mul(matrix.Columns(k, states, len(plant.C)), c)
	for i, row := range f.K {
		copy(z.RawRowView(i)[n:], row[:states])
	}
	loop := matrix.New(matrix.Rows(a), n+states, n+states)
	top := loop.Slice(0, n, 0, n+states).(*mat.Dense)
	top.Add(top, matrix.Product(b, z.Slice(states, states+m, 0, n+states)))
	for i, unused := range Idle(f.K, states) {
		if !unused {
			loop.SetRow(n+i, z.RawRowView(i))
		}
	}
	return loop
}
