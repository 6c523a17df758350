package fleet

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/fleet/scenario"
	"github.com/veriloop/veriloop/robot"
)

// A twin runs the unquantised law in the clear on a second simulated plant. It
// only watches: nothing of it reaches the verifier or the real loop.
type twin struct {
	plant    robot.Plant
	gains    [][]float64
	xc, held []float64
	hold     bool
}

func newTwin(ctx context.Context, s *scenario.Scenario) (*twin, error) {
	p, err := s.Open(ctx, "twin", nil)
	return &twin{
		plant: p, gains: s.Law.Gains(), xc: s.InitialState,
		held: make([]float64, s.Law.Shape().Inputs), hold: s.HoldOnMiss,
	}, err
}

// follow takes the step that the real loop took, misses included, so that only
// quantising or a cheat can set them apart. It returns its own y and u.
func (t *twin) follow(ctx context.Context, s robot.Step) (y, u []float64) {
	y, err := t.plant.Measure(ctx)
	if u = t.held; err == nil && s.Verdict == robot.StepOK {
		v, z := slices.Concat(t.xc, s.R, y), make([]float64, len(t.gains))
		for i, row := range t.gains {
			z[i] = floats.Dot(row, v)
		}
		if t.xc, u = z[:len(t.xc)], z[len(t.xc):]; t.hold {
			t.held = u
		}
	}
	if err != nil || t.plant.Apply(ctx, u) != nil {
		return nil, nil
	}
	return y, u
}
