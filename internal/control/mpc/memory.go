package mpc

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/shared/law"
)

// A memory is what MPC keeps of the past, at the head of xc: the observer's last
// estimate, and the inputs before that. A last entry is 1 once these have started.
// The acting input brings them up to date, so they follow the plant whoever drove it.
type memory struct {
	known
	line      control.Line
	estimates int
	// These maps of θ give how the estimate moves in a period, without y and with it.
	// As a difference, a small move is not lost beside a large estimate.
	predicted, corrected *mat.Dense
	start                *mat.Dense // of the filter
}

// observe sets the maps of the estimate.
func (m *memory) observe(f filter) {
	a, b, c := f.With(m.line)
	old := matrix.Stack(m.part(m.memoryAt(), m.estimates))
	prior := matrix.Sum(matrix.Product(a, matrix.Stack(m.part(m.memoryAt(), m.memory))), matrix.Product(b, matrix.Stack(m.part(m.actingAt(), m.inputs))))
	m.predicted = matrix.Difference(matrix.Stack(matrix.Rows(prior)[:m.estimates]), old)
	m.corrected = matrix.Sum(m.predicted, matrix.Product(f.gain, matrix.Difference(m.measurement(), matrix.Product(c, prior))))
	m.start = f.start
}

// state returns the rows of the maps that give this period's estimate, or else y,
// and its line.
func (m memory) state() (estimate, inputs [][]float64) {
	inputs = control.Push(m.line, m.part(m.memoryAt()+m.estimates, m.line.Len()), m.part(m.actingAt(), m.inputs))
	if m.estimates == 0 {
		return matrix.Rows(m.measurement()), inputs
	}
	return matrix.Rows(matrix.Sum(matrix.Stack(m.part(m.memoryAt(), m.estimates)), m.corrected)), inputs
}

// size is the length of the memory in xc.
func (m memory) size() int {
	if m.memory == 0 {
		return 0
	}
	return m.memory + 1
}

func (m memory) started(xc []float64) bool { return m.memory == 0 || xc[m.memory] != 0 }

// recall returns the memory for θ. At the start, the acting input has acted for ever.
func (m memory) recall(in law.Signals) (past []float64) {
	if m.started(in.XC) {
		return in.XC[:m.memory]
	}
	if m.estimates > 0 {
		past = matrix.Apply(m.start, slices.Concat(in.Acting, in.Y))
	}
	for j, depth := range m.line {
		past = append(past, slices.Repeat(in.Acting[j:j+1], depth)...)
	}
	return past
}

// store writes the next memory into xc, given θ and how the estimate has moved.
func (m memory) store(xc, theta, moved []float64) {
	if m.memory == 0 {
		return
	}
	past := theta[m.memoryAt():m.actingAt()]
	floats.AddTo(xc[:m.estimates], past[:m.estimates], moved)
	copy(xc[m.estimates:], control.Push(m.line, past[m.estimates:], theta[m.actingAt():]))
	xc[m.memory] = 1
}

// skip is the law's Skip. Without a sample, the observer predicts.
func (m memory) skip(in law.Signals) []float64 {
	sampled, move := len(in.Y) == m.outputs && matrix.AllFinite(in.Y), m.corrected
	if m.memory == 0 || (!sampled && !m.started(in.XC)) {
		return in.XC
	}
	in.R = make([]float64, m.outputs) // the estimate does not depend on it
	if !sampled {
		in.Y, move = in.R, m.predicted
	}
	theta, next := m.of(in, m.recall(in)), slices.Clone(in.XC)
	var moved []float64
	if m.estimates > 0 {
		moved = matrix.Apply(move, theta)
	}
	m.store(next, theta, moved)
	return next
}
