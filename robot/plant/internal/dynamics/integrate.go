// Package dynamics has the numerical methods behind the simulated plants: integration,
// the zero-order hold, and dead time.
package dynamics

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Derivative gives dx/dt.
type Derivative func(t float64, x, u []float64) []float64

// Integrate returns the state that x leads to under u, from start and for length seconds.
// It uses the Dormand-Prince method, and takes no step below shortest.
func Integrate(f Derivative, x, u []float64, start, length, shortest float64) ([]float64, error) {
	for done, step := 0.0, length; done < length; {
		last := step >= length-done
		if last {
			step = length - done
		}
		next, excess, err := attempt(f, x, u, start+done, step)
		switch {
		case err != nil:
			return x, err
		case step <= shortest && !(excess < math.Inf(1)):
			return x, fmt.Errorf("the simulated state is not finite at t = %.6g s: the model diverges, is too stiff, or is undefined there", start+done)
		case excess <= 1 || step <= shortest:
			x, done = next, done+step
			if last {
				return x, nil
			}
		}
		factor := 0.2
		if !math.IsNaN(excess) {
			factor = min(max(0.9*math.Pow(excess, -0.2), factor), 5)
		}
		step = max(step*factor, shortest)
	}
	return x, nil
}

// The Dormand-Prince tableau. Its last row gives the result, of order 5, and
// errorWeights its difference from one of order 4.
var (
	tableau = [7][]float64{
		{},
		{1. / 5},
		{3. / 40, 9. / 40},
		{44. / 45, -56. / 15, 32. / 9},
		{19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
		{9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
		{35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
	}
	errorWeights = [7]float64{71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}
)

// attempt returns the state after one step, and its error as a multiple of what is allowed.
func attempt(f Derivative, from, u []float64, t, step float64) (x []float64, excess float64, err error) {
	var slopes [len(tableau)][]float64
	x, estimate := make([]float64, len(from)), make([]float64, len(from))
	for i, weights := range tableau {
		copy(x, from)
		for j, w := range weights {
			floats.AddScaled(x, step*w, slopes[j])
		}
		slopes[i] = slices.Clone(f(t+step*floats.Sum(weights), x, u))
		if len(slopes[i]) != len(x) {
			return nil, 0, fmt.Errorf("the derivative has %d values for %d states", len(slopes[i]), len(x))
		}
		floats.AddScaled(estimate, step*errorWeights[i], slopes[i])
	}
	for i, e := range estimate {
		excess = max(excess, math.Abs(e)/(1e-13+1e-10*max(math.Abs(x[i]), math.Abs(from[i]))))
	}
	return x, excess, nil
}
