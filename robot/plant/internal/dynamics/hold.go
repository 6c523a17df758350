package dynamics

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ZeroOrderHold returns the matrices of dx/dt = a·x + b·u, sampled with that period.
func ZeroOrderHold(a, b [][]float64, period float64) (ad, bd [][]float64, err error) {
	// exp([A B; 0 0]·period) is [Ad Bd; 0 I].
	n, size := len(a), len(a)+len(b[0])
	joint := mat.NewDense(size, size, nil)
	for i := range n {
		joint.SetRow(i, slices.Concat(a[i], b[i]))
	}
	joint.Scale(period, joint)
	errOverflow := errors.New("the model is too fast or too unstable to discretise at this period")
	if !(mat.Norm(joint, 1) < 1e15) {
		return nil, nil, errOverflow
	}
	var exp mat.Dense
	exp.Exp(joint)
	for i := range n {
		row := mat.Row(nil, i, &exp)
		if sum := floats.Sum(row); math.IsNaN(sum) || math.IsInf(sum, 0) {
			return nil, nil, errOverflow
		}
		ad, bd = append(ad, row[:n:n]), append(bd, row[n:])
	}
	return ad, bd, nil
}
