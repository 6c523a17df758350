package mpc

import (
	"cmp"
	"errors"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// An Observer is a steady-state Kalman filter, which corrects its estimate by the
// y of the same period.
type Observer struct {
	Process, Measurement [][]float64 // the covariances of the noise on x⁺ and on y
	// OffsetFree adds a constant disturbance for each output to the state.
	OffsetFree bool
	// Disturbance is the variance of the change of each in a period. With 0, it is
	// what makes its effect a share of the process noise.
	Disturbance float64
}

const disturbanceShare = 0.1

var errHidden = errors.New("the observer cannot find the state: A has a mode that does not decay, and that y does not show or observer.process does not move")

// A filter estimates the state of a model whose last states may be disturbances.
type filter struct {
	control.Model
	gain *mat.Dense
	// start gives the first estimate from [the acting input; y].
	start *mat.Dense
}

func (o Observer) filter(m control.Model) (f filter, err error) {
	n, outputs := len(m.A), len(m.C)
	process, measurement := matrix.New(o.Process, n, n), matrix.New(o.Measurement, outputs, outputs)
	if err := errors.Join(checkWeight("observer.process", process, false), checkWeight("observer.measurement", measurement, true)); err != nil {
		return f, err
	}
	f.Model = m
	if o.OffsetFree {
		effects := disturbances(m)
		if len(effects) < outputs {
			return f, errHidden
		}
		f.Model, process = disturbed(m, effects), matrix.New(o.Process, n+outputs, n+outputs)
		mean := mat.Trace(process) / float64(n)
		for i, effect := range effects {
			process.Set(n+i, n+i, cmp.Or(o.Disturbance, disturbanceShare*mean/floats.Dot(effect, effect)))
		}
	}
	a, c := matrix.Stack(f.A), matrix.Stack(f.C)
	spread, radius := riccati(mat.DenseCopyOf(a.T()), mat.DenseCopyOf(c.T()), process, measurement)
	if !(radius < 1-1e-9) {
		return f, errHidden
	}
	f.gain = mat.DenseCopyOf(matrix.Solve(matrix.Sum(matrix.Product(c, spread, c.T()), measurement), matrix.Product(c, spread)).T())

	// The first estimate is the state of rest that fits best. Only a stable plant is
	// taken to be held there by a disturbance.
	resting := m
	if matrix.SpectralRadius(matrix.Stack(m.A)) < 1-1e-9 {
		resting = f.Model
	}
	inputs := len(m.B[0])
	given := mat.NewDense(n+outputs, inputs+outputs, nil)
	given.Copy(matrix.Scaled(-1, m.Gain()))
	for i := range outputs {
		given.Set(n+i, inputs+i, 1)
	}
	f.start = matrix.New(matrix.Rows(matrix.Product(matrix.PseudoInverse(atRest(resting, n)), given)), len(f.A), inputs+outputs)
	return f, nil
}

// atRest returns [A − I; C] for the first n rows of A. It maps a state to its own
// motion and to its y.
func atRest(m control.Model, n int) *mat.Dense {
	return matrix.Stack(matrix.Rows(matrix.Difference(matrix.Stack(m.A), matrix.Identity(len(m.A))))[:n], m.C)
}

// disturbances returns, for as many constant disturbances as y can tell apart, their
// effects on [x⁺; y]. It prefers disturbances of the inputs to those of the outputs,
// and those to any other.
func disturbances(m control.Model) (effects [][]float64) {
	n, outputs := len(m.A), len(m.C)
	units := matrix.Rows(matrix.Identity(n + outputs))
	candidates := slices.Concat(matrix.Rows(matrix.New(matrix.Rows(mat.DenseCopyOf(m.Gain().T())), len(m.B[0]), n+outputs)), units[n:], units[:n])
	explained := matrix.Rows(mat.DenseCopyOf(atRest(m, n).T())) // effects that a state would have as well
	for _, distinct := range []float64{1e-3, 1e-9} {
		for _, effect := range candidates {
			rest := matrix.Kernel(matrix.Stack(explained, effects))
			if len(effects) == outputs || len(rest)+len(effects) != outputs {
				return effects
			}
			if floats.Norm(matrix.Apply(matrix.Stack(rest), effect), 2) > distinct*floats.Norm(effect, 2) {
				effects = append(effects, effect)
			}
		}
	}
	return effects
}

// disturbed returns the model with a constant state for each effect on [x⁺; y].
func disturbed(m control.Model, effects [][]float64) control.Model {
	n, size := len(m.A), len(m.A)+len(effects)
	a, c := matrix.New(m.A, size, size), matrix.New(m.C, len(m.C), size)
	for j, effect := range effects {
		a.SetCol(n+j, slices.Concat(effect[:n], make([]float64, len(effects))))
		a.Set(n+j, n+j, 1)
		c.SetCol(n+j, effect[n:])
	}
	return control.Model{A: matrix.Rows(a), B: matrix.Rows(matrix.New(m.B, size, len(m.B[0]))), C: matrix.Rows(c), Late: m.Late}
}

// withoutHiddenIntegrators returns a model with the same y for any u, in which an
// integrator that y does not show forgets at once. Two entries of a transfer matrix
// that fill one tank have such an integrator between them.
func withoutHiddenIntegrators(m control.Model) control.Model {
	for range m.A {
		hidden := matrix.Kernel(atRest(m, len(m.A)))
		if hidden == nil {
			break
		}
		a, basis := matrix.Stack(m.A), matrix.Stack(hidden)
		m.A = matrix.Rows(matrix.Difference(a, matrix.Product(a, basis.T(), basis)))
	}
	return m
}
