package trials

import (
	"cmp"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/scenario"
)

// theory returns the chance that a wrong result is accepted in a step, or nil if
// we know of no formula. What is below 2⁻⁴⁰ is given as 0.
func (p Plan) theory(c Cell) *float64 {
	if c.Defence == Fingerprint || c.Defence == Tags || c.Attack == Honest {
		return new(0.0)
	}
	s, decoys := p.robot(), float64(c.Decoys)
	never := slices.Contains([]string{"offset", "gain", "other-gains", "noise", "garbage", "drop", "delay"}, c.Attack)
	if stages := s.Law.Stages(); !never && (len(stages) > 1 || stages[0].Shape() != s.Law.Shape()) {
		return nil // clipping or rounding may undo a wrong result that has passed
	}
	luck := 1 / (decoys + 1) // of hitting the real column
	pool := float64(cmp.Or(s.Checks.PoolSize, max(64, s.Law.Shape().Signals())))
	if c.Defence == Published {
		if p.Scenario.Name != scenario.Paper && c.Attack != "guess" && c.Attack != "nudge" {
			return nil // it depends on what the pool lists
		}
		pool = float64(len(s.Checks.Pool))
	}
	always := func(when bool) *float64 {
		if when {
			return new(1.0)
		}
		return new(0.0)
	}
	switch c.Attack {
	case "guess", "nudge", "copy-one":
		return &luck
	case "copy": // the first column is a decoy, and every other decoy is the same one
		return new(decoys * luck * math.Pow(pool, 1-decoys))
	case "replay": // the same places and the same decoys as a step before
		return new(luck * math.Pow(pool, -decoys))
	case "swap", "nullspace":
		return always(c.Defence == Published)
	case "cross":
		if s.Reference.Moves() {
			return nil // it depends on how long the reference stays at its start
		}
		return always(c.Decoys == 1)
	}
	if never {
		return new(0.0)
	}
	return nil
}
