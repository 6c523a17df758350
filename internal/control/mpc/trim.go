package mpc

import (
	"math"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/floats"
)

// A coupling says how a force on each of the first inputs moves them all, in units
// of their spreads. Its diagonal is 1.
//
// A few rounds leave the plan a little outside its bounds. Where inputs act
// together, as a quadrotor's rotors do, clipping one alone is costly: the others
// must make up for it.
type coupling [][]float64

func couple(inputs []row) coupling {
	c := matrix.Zeros(len(inputs), len(inputs))
	for i, a := range inputs {
		for j, b := range inputs {
			c[i][j] = floats.Dot(a.spread, b.spread)
		}
	}
	return c
}

// trim takes the first inputs u and the forces of their bounds, and corrects both
// until u is the best within the box, given the forces on the rest of the plan.
// This is Hildreth's method. Its work does not grow with the horizon.
func (c coupling) trim(u, force []float64, box control.Bounds) {
	const sweeps, settled = 100, 1e-9
	for range sweeps {
		var most float64
		for i := range c {
			alone := u[i] - force[i]
			change := box.ClipEntry(i, alone) - u[i]
			force[i] += change
			floats.AddScaled(u, change, c[i])
			most = max(most, math.Abs(change))
		}
		if most <= settled {
			return
		}
	}
}
