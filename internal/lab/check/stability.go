package check

import (
	"fmt"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/fleet/scenario"
	"github.com/veriloop/veriloop/robot/plant"
	"github.com/veriloop/veriloop/shared/law"
)

// onCircle is how near 1 a computed eigenvalue counts as on the unit circle. A
// double one, as of two integrators in a row, is only this exact.
const onCircle = 1e-7

func stability(s *scenario.Scenario) Finding {
	const topic = "stability"
	if s.Plant.Type == scenario.Exec {
		return Finding{OK, topic, "not checked: an exec plant has no model"}
	}
	_, step := s.Law.Stages()[0].Deltas()
	quantised := s.Law.Stages()[0].Gains()
	for i, row := range s.Law.Stages()[0].Quantised() {
		for j, gain := range row {
			quantised[i][j] = float64(gain) * step
		}
	}
	radius, ok := spectralRadius(s.Plant.Model, s.Law.Shape(), quantised)
	exact, _ := spectralRadius(s.Plant.Model, s.Law.Shape(), s.Law.Stages()[0].Gains())
	detail := fmt.Sprintf("spectral radius %.6f (%.6f before quantising)", radius, exact)
	if s.Plant.Wheeled() {
		detail += ", for point B below the wheels' limit"
	}
	switch {
	case !ok:
		return Finding{Warning, topic, "not checked: the eigenvalues do not converge"}
	case radius > 1+onCircle:
		return Finding{Problem, topic, "the quantised closed loop is unstable: " + detail}
	case radius >= 1-onCircle:
		return Finding{Warning, topic, "the quantised closed loop has a mode that does not decay, such as an integrator with no gain: " + detail}
	}
	return Finding{OK, topic, "the quantised closed loop is stable: " + detail}
}

// spectralRadius is that of [A + B·Dc·C, B·Cc; Bc·C, Ac].
func spectralRadius(p plant.Model, shape law.Shape, gains [][]float64) (float64, bool) {
	n, nc := len(p.A), shape.States
	// With r = 0, [x; xc] gives the column v, and K·v = [xc⁺; u] gives the rest.
	toColumn, fromResult := mat.NewDense(shape.Signals(), n+nc, nil), mat.NewDense(n+nc, shape.Results(), nil)
	free := mat.NewDense(n+nc, n+nc, nil)
	for i := range nc {
		toColumn.Set(i, n+i, 1)
		fromResult.Set(n+i, i, 1)
	}
	for i, row := range p.C {
		copy(toColumn.RawRowView(nc+shape.References+i), row)
	}
	for i := range n {
		copy(fromResult.RawRowView(i)[nc:], p.B[i])
		copy(free.RawRowView(i), p.A[i])
	}
	var loop mat.Dense
	loop.Product(fromResult, mat.NewDense(shape.Results(), shape.Signals(), slices.Concat(gains...)), toColumn)
	loop.Add(&loop, free)

	var eigen mat.Eigen
	if !(mat.Norm(&loop, 1) < 1e150) || !eigen.Factorize(&loop, mat.EigenNone) {
		return 0, false
	}
	radius := 0.0
	for _, value := range eigen.Values(nil) {
		radius = max(radius, cmplx.Abs(value))
	}
	return radius, true
}
