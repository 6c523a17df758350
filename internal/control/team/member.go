// Package team designs one [Member]'s part of a team's law, and finds the [Modes] of a
// team that is linear.
package team

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/precision"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/shared/law"
)

// Member is one member's part of a team's law. It shares some values, and makes
// xc⁺ and u of the results that the cloud returns.
type Member struct {
	Shape   law.Shape
	Stage   *law.Law // the team's
	Members int
	Share   []*formula.Formula // of [xc; r; y; t; members]
	Next, U []*formula.Formula // of those, and then [v; z; present; served]
	Limits  control.Limits
}

// Traits implements [Design].
func (Member) Traits() control.Traits { return control.Traits{} }

// Build implements [Design]. The team has chosen the steps.
func (c Member) Build(name string, _ precision.Precision) (*law.Staged, error) {
	return law.NewStaged(law.StagedSpec{Name: name, Shape: c.Shape, Stages: []*law.Law{c.Stage}, Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
		if err := control.CheckFinite(in, c.Shape); err != nil {
			return law.Output{}, err
		}
		own := slices.Concat(in.XC, in.R, in.Y, []float64{in.T, float64(c.Members)})
		v := evaluate(c.Share, own)
		z, err := multiply(v)
		if err != nil {
			return law.Output{}, err
		}
		all := slices.Concat(own, v, z)
		return law.Output{Next: evaluate(c.Next, all), U: c.Limits.From(in.Acting).Clip(evaluate(c.U, all))}, nil
	}})
}

func evaluate(formulas []*formula.Formula, variables []float64) []float64 {
	values := make([]float64, len(formulas))
	for i, f := range formulas {
		values[i] = f.Eval(variables...)
	}
	return values
}
