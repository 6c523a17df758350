package linear

import (
	"fmt"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/shared/law"
)

// Terms is [xc⁺; u] = K·terms, in one stage. The robot computes the terms.
type Terms struct {
	Shape  law.Shape
	Terms  formula.List // of xc, r and y
	K      [][]float64
	Limits control.Limits
}

// Traits implements [Design].
func (c Terms) Traits() (t control.Traits) {
	for i := range c.Terms.Len() {
		t.Signals = append(t.Signals, fmt.Sprintf("%s (term %d)", c.Terms.Describe(i), i+1))
	}
	return t
}

// Build implements [Design].
func (c Terms) Build(name string, p precision.Precision) (*law.Staged, error) {
	product, err := p.Sharpen(c.K)
	if err != nil {
		return nil, err
	}
	stage, err := law.NewStage(name, product.Rows, product.Delta, product.GainDelta)
	if err != nil {
		return nil, err
	}
	guard := p.Guard(c.Traits().Signals, stage)
	return law.NewStaged(law.StagedSpec{Name: name, Shape: c.Shape, Stages: []*law.Law{stage}, Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
		if err := control.CheckFinite(in, c.Shape); err != nil {
			return law.Output{}, err
		}
		column, err := c.Terms.Append(make([]float64, 0, c.Terms.Len()), in.XC, in.R, in.Y)
		if err != nil {
			return law.Output{}, fmt.Errorf("in terms: %w", err)
		}
		if err := guard(column); err != nil {
			return law.Output{}, err
		}
		z, err := product.Times(multiply, column)
		if err != nil {
			return law.Output{}, err
		}
		n := c.Shape.States
		return law.Output{Next: z[:n:n], U: c.Limits.From(in.Acting).Clip(z[n:])}, nil
	}})
}
