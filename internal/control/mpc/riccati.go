package mpc

import (
	"errors"
	"fmt"
	"math"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/mat"
)

// riccati solves P = Q + AᵀPA − AᵀPB(R + BᵀPB)⁻¹BᵀPA by doubling the horizon. It
// also returns the spectral radius under the optimal feedback, which is infinite
// if the cost is.
func riccati(a, b, q, r *mat.Dense) (p *mat.Dense, radius float64) {
	const doublings = 40
	n, _ := a.Dims()
	step, reach, p := a, matrix.Product(b, matrix.Solve(r, b.T())), q
	for range doublings {
		w := matrix.Sum(matrix.Identity(n), matrix.Product(reach, p))
		if !matrix.Bounded(w) || !matrix.Bounded(step) {
			break
		}
		ahead := matrix.Solve(w, step)
		change := matrix.Product(step.T(), p, ahead)
		step, reach, p = matrix.Product(step, ahead), matrix.Sum(reach, matrix.Product(step, matrix.Solve(w, reach), step.T())), matrix.Sum(p, change)
		converged := matrix.Bounded(p)
		for i := range n {
			converged = converged && math.Abs(change.At(i, i)) <= 1e-13*p.At(i, i)
		}
		if converged {
			gain := matrix.Solve(matrix.Sum(r, matrix.Product(b.T(), p, b)), matrix.Product(b.T(), p, a))
			return p, matrix.SpectralRadius(matrix.Difference(a, matrix.Product(b, gain)))
		}
	}
	return nil, math.Inf(1)
}

// checkStabilisable asks whether a feedback can make every mode decay.
func checkStabilisable(a, b *mat.Dense) error {
	n, m := b.Dims()
	unit := mat.DenseCopyOf(b)
	for j := range m {
		if column := matrix.Columns(unit, j, 1); mat.Norm(column, 1) > 0 {
			column.Scale(1/mat.Norm(column, 1), column)
		}
	}
	if _, radius := riccati(a, unit, matrix.Identity(n), matrix.Identity(m)); !(radius < 1-1e-9) {
		return errors.New("the model is not stabilisable: A has a mode that does not decay, and that no input in B moves\nhint: give P, if the horizon alone is to count")
	}
	return nil
}

// checkWeight refuses a cost that is not symmetric, or that rewards an error.
// It first scales the diagonal to 1, so that units do not matter.
func checkWeight(name string, w *mat.Dense, definite bool) error {
	n, _ := w.Dims()
	kind, least := "positive semidefinite", -1e-6
	if definite {
		kind, least = "positive definite", 1e-12
	}
	errSign := fmt.Errorf("%s is not %s", name, kind)
	unit := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			size := math.Sqrt(w.At(i, i)) * math.Sqrt(w.At(j, j))
			switch {
			case math.IsNaN(size):
				return errSign
			case math.Abs(w.At(i, j)-w.At(j, i)) > 1e-6*size:
				return fmt.Errorf("%s is not symmetric: it has %g in row %d and column %d, but %g opposite", name, w.At(i, j), i+1, j+1, w.At(j, i))
			case math.Abs(w.At(i, j)) > 2*size:
				return errSign
			case size > 0:
				unit.SetSym(i, j, w.At(i, j)/size)
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(unit, false) || eigen.Values(nil)[0] < least {
		return errSign
	}
	return nil
}
