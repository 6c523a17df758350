package linear

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/shared/law"
)

// maxDegree bounds a transfer function. Polynomials longer than this lose their
// roots to rounding.
const maxDegree = 64

// A Transfer is a realisation of a transfer function with one input and one
// output: x′ or x⁺ is A·x + B·e, and the output is C·x + D·e.
type Transfer struct {
	A    [][]float64
	B, C []float64
	D    float64
}

// Realise takes coefficients in falling powers of s, or of z if not continuous.
// It scales the states to about the size of the input, since one step quantises
// them all.
func Realise(num, den []float64, continuous bool, period float64) (Transfer, error) {
	trim := func(p []float64) []float64 {
		for len(p) > 0 && p[0] == 0 {
			p = p[1:]
		}
		return p
	}
	num, den = trim(num), slices.Clone(trim(den))
	n := len(den) - 1
	switch {
	case len(num) == 0 || n < 0:
		return Transfer{}, errors.New("num and den must each have a coefficient that is not zero")
	case n > maxDegree:
		return Transfer{}, fmt.Errorf("the order is %d, and the limit is %d", n, maxDegree)
	case len(num) > len(den):
		return Transfer{}, errors.New("num has a higher degree than den, so the output would come before its cause\nhint: coefficients are in falling powers; give a derivative a filter")
	}
	num = slices.Concat(make([]float64, len(den)-len(num)), num)
	floats.Scale(1/den[0], num)
	floats.Scale(1/den[0], den)
	// With poles near z = 1 a companion form's states are huge, and its gains differ
	// only in their last digits. Powers of (z − 1)/period behave as those of s do.
	const highestShifted = 8
	shifted := !continuous && n <= highestShifted && math.Abs(floats.Sum(den)) < 0.1
	if shifted {
		num, den = shift(num, period), shift(den, period)
	}
	sizes := slices.Repeat([]float64{1}, n+1)
	if continuous || shifted {
		sizes = envelope(den)
	}
	t := companion(num, den, sizes)
	if shifted {
		floats.Scale(period, t.B)
		for i, row := range t.A {
			floats.Scale(period, row)
			row[i]++
		}
	}
	if !matrix.IsFinite(matrix.LargestRow(t.A) + floats.Norm(t.B, 1) + floats.Norm(t.C, 1) + t.D) {
		return Transfer{}, errors.New("the coefficients overflow")
	}
	return t, nil
}

// companion returns the controllable form of a monic den, with state i scaled by sizes[i+1].
func companion(num, den, sizes []float64) Transfer {
	n := len(den) - 1
	t := Transfer{A: matrix.Zeros(n, n), B: make([]float64, n), C: make([]float64, n), D: num[0]}
	for i := range n {
		t.A[0][i] = -den[i+1] * sizes[1] / sizes[i+1]
		t.C[i] = (num[i+1] - t.D*den[i+1]) / sizes[i+1]
		if i == 0 {
			t.B[0] = sizes[1]
		} else {
			t.A[i][i-1] = sizes[i+1] / sizes[i]
		}
	}
	return t
}

// shift rewrites a polynomial in z as one in (z − 1)/period, with the same first coefficient.
func shift(p []float64, period float64) []float64 {
	out, sizes := slices.Clone(p), make([]float64, len(p))
	for i, x := range p {
		sizes[i] = math.Abs(x)
	}
	for end := len(p); end > 1; end-- {
		floats.CumSum(out[:end], out[:end])
		floats.CumSum(sizes[:end], sizes[:end])
	}
	for i := range out {
		if math.Abs(out[i]) < 4e-16*sizes[i] { // an integrator stays one
			out[i] = 0
		}
		out[i] /= math.Pow(period, float64(i))
	}
	return out
}

// envelope returns, for each i, about the least size of den(s)/s^(n−i) on the
// imaginary axis: the coefficients' upper hull on a logarithmic scale. It is flat
// over integrators, whose states then count in seconds.
func envelope(den []float64) []float64 {
	sizes := make([]float64, len(den))
	for i := range sizes {
		sizes[i] = math.Abs(den[i])
		for a := range i {
			for b := i + 1; b < len(den); b++ {
				share := float64(i-a) / float64(b-a)
				sizes[i] = max(sizes[i], math.Pow(math.Abs(den[a]), 1-share)*math.Pow(math.Abs(den[b]), share))
			}
		}
		if sizes[i] == 0 {
			sizes[i] = sizes[i-1]
		}
	}
	return sizes
}

// OnError returns the law that applies t to each entry of r − y.
func (t Transfer) OnError(channels int) law.Spec {
	n := len(t.B)
	s := law.Spec{Shape: law.Shape{States: n * channels, References: channels, Measurements: channels, Inputs: channels}}
	s.A, s.E, s.B = matrix.Zeros(s.States, s.States), matrix.Zeros(s.States, channels), matrix.Zeros(s.States, channels)
	s.C, s.F, s.D = matrix.Zeros(channels, s.States), matrix.Zeros(channels, channels), matrix.Zeros(channels, channels)
	for c := range channels {
		for i, b := range t.B {
			copy(s.A[c*n+i][c*n:], t.A[i])
			s.E[c*n+i][c], s.B[c*n+i][c] = b, -b
		}
		copy(s.C[c][c*n:], t.C)
		s.F[c][c], s.D[c][c] = t.D, -t.D
	}
	return s
}

// Tustin reads s as dxc/dt = A·xc + B·y + E·r, and discretises it by the bilinear
// rule. The new state is (I − A·period/2)·xc, less half a period of its input.
func Tustin(s law.Spec, period float64) (law.Spec, error) {
	n := s.States
	if n == 0 {
		return s, nil
	}
	a := matrix.New(s.A, n, n)
	behind := matrix.Identity(n)
	behind.Sub(behind, matrix.Scaled(period/2, a))
	var inverse mat.Dense
	if err := inverse.Inverse(behind); err != nil && !matrix.IsFinite(mat.Cond(behind, 1)) {
		return s, fmt.Errorf("the controller has a pole at 2/period = %g, which Tustin's rule cannot map", 2/period)
	}
	c := matrix.Product(matrix.New(s.C, s.Inputs, n), &inverse)
	input := func(toState, direct [][]float64, width int) (_, _ [][]float64) {
		if width == 0 {
			return nil, nil
		}
		b := matrix.New(toState, n, width)
		return matrix.Rows(matrix.Scaled(period, matrix.Product(&inverse, b))), matrix.Rows(matrix.Sum(matrix.New(direct, s.Inputs, width), matrix.Scaled(period/2, matrix.Product(c, b))))
	}
	s.B, s.D = input(s.B, s.D, s.Measurements)
	s.E, s.F = input(s.E, s.F, s.References)
	s.A, s.C = matrix.Rows(matrix.Sum(matrix.Identity(n), matrix.Scaled(period, matrix.Product(&inverse, a)))), matrix.Rows(c)
	return s, nil
}
