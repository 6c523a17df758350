package mpc

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"github.com/veriloop/veriloop/shared/law"
)

// known lays out θ, which is all that MPC knows in a period:
//
//	θ = [y − r; r; 1; memory; the acting input; each coming r, less this one]
//
// A problem has only those of the last three parts that it needs. Everything that
// the first stage gives is a map of θ: a matrix that multiplies it.
type known struct{ outputs, memory, inputs, ahead int }

func (k known) oneAt() int    { return 2 * k.outputs }
func (k known) memoryAt() int { return k.oneAt() + 1 }
func (k known) actingAt() int { return k.memoryAt() + k.memory }
func (k known) aheadAt() int  { return k.actingAt() + k.inputs }
func (k known) len() int      { return k.aheadAt() + k.ahead*k.outputs }

// part returns the map that picks some entries of θ, as a list of rows.
func (k known) part(first, count int) [][]float64 {
	rows := matrix.Zeros(count, k.len())
	for i, row := range rows {
		row[first+i] = 1
	}
	return rows
}

// reference returns the map that gives r, so many steps from now.
func (k known) reference(step int) *mat.Dense {
	r := matrix.Stack(k.part(k.outputs, k.outputs))
	if step = min(step, k.ahead); step > 0 {
		r.Add(r, matrix.Stack(k.part(k.aheadAt()+(step-1)*k.outputs, k.outputs)))
	}
	return r
}

// measurement returns the map that gives y.
func (k known) measurement() *mat.Dense {
	return matrix.Sum(matrix.Stack(k.part(0, k.outputs)), k.reference(0))
}

// of returns θ. A reference that is no number further ahead is taken to stay as it was.
func (k known) of(in law.Signals, memory []float64) []float64 {
	theta := floats.SubTo(make([]float64, k.outputs, k.len()), in.Y, in.R)
	theta = append(append(theta, in.R...), 1)
	theta = append(append(theta, memory...), in.Acting[:k.inputs]...)
	change := make([]float64, k.outputs)
	for step := range k.ahead {
		if r := in.Ahead(step + 1); matrix.AllFinite(r) {
			floats.SubTo(change, r, in.R)
		}
		theta = append(theta, change...)
	}
	return theta
}
