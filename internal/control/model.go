package control

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/mat"
)

// A Model is x⁺ = A·x + B·u + the effects of older inputs, and y = C·x.
type Model struct {
	A, B, C [][]float64
	Late    []Tap
}

// A Tap is what an input adds to x⁺ when it is so many periods old, from 1.
type Tap struct {
	Input, Age int
	Effect     []float64
}

// A Line holds past inputs: for each input so many, the newest first.
type Line []int

// Line returns what the model must remember, and at least so many of each input.
func (m Model) Line(least int) Line {
	l := make(Line, len(m.B[0]))
	for j := range l {
		l[j] = least
	}
	for _, tap := range m.Late {
		l[tap.Input] = max(l[tap.Input], tap.Age)
	}
	return l
}

// Order returns the number of states, with one for each input that is under way.
func (m Model) Order() int { return len(m.A) + m.Line(0).Len() }

// DeadTime returns the age of the oldest input that still has an effect.
func (m Model) DeadTime() (periods int) {
	for _, tap := range m.Late {
		periods = max(periods, tap.Age)
	}
	return periods
}

// Len returns how many values the line holds.
func (l Line) Len() int { return l.Start(len(l)) }

// Start returns the place of an input's newest value.
func (l Line) Start(input int) (place int) {
	for _, depth := range l[:input] {
		place += depth
	}
	return place
}

// With returns the model's matrices for the state [x; line].
func (m Model) With(l Line) (a, b, c *mat.Dense) {
	n := len(m.A)
	size := n + l.Len()
	a, b, c = matrix.New(m.A, size, size), matrix.New(m.B, size, len(l)), matrix.New(m.C, len(m.C), size)
	for j, depth := range l {
		first := n + l.Start(j)
		for age := range depth {
			if age == 0 {
				b.Set(first, j, 1)
			} else {
				a.Set(first+age, first+age-1, 1)
			}
		}
	}
	for _, tap := range m.Late {
		place := n + l.Start(tap.Input) + tap.Age - 1
		for i, effect := range tap.Effect {
			a.Set(i, place, a.At(i, place)+effect)
		}
	}
	return a, b, c
}

// Gain returns the effect on x⁺ of an input that has been constant for long.
func (m Model) Gain() *mat.Dense {
	b := matrix.New(m.B, len(m.B), len(m.B[0]))
	for _, tap := range m.Late {
		for i, effect := range tap.Effect {
			b.Set(i, tap.Input, b.At(i, tap.Input)+effect)
		}
	}
	return b
}

// Waits returns for each input the whole periods that pass before it has any effect.
func (m Model) Waits() []int {
	waits := m.Line(0)
	for _, tap := range m.Late {
		waits[tap.Input] = min(waits[tap.Input], tap.Age)
	}
	for j := range waits {
		if slices.ContainsFunc(m.B, func(row []float64) bool { return row[j] != 0 }) {
			waits[j] = 0
		}
	}
	return waits
}

// Measured reports whether y is the whole state.
func (m Model) Measured() bool {
	return slices.EqualFunc(m.C, matrix.Rows(matrix.Identity(len(m.A))), slices.Equal)
}

// Push returns the line a period later, when that input has acted.
func Push[T any](l Line, old, acting []T) (next []T) {
	for j, depth := range l {
		if depth > 0 {
			next = append(append(next, acting[j]), old[:depth-1]...)
		}
		old = old[depth:]
	}
	return next
}
