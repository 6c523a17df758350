// Package team designs one [Member]'s part of a team's law, and finds the [Modes] of a
// team that is linear.
package team

import (
	"fmt"
	"strings"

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
	Limits  control.Limits

	// Scope has the variables of [DeclareOwn], and then those of [DeclareResults].
	// Share reads only the first.
	Scope                  *formula.Scope
	Share, Next, U, Record formula.List
}

// DeclareOwn declares what a member knows before it shares.
func DeclareOwn(scope *formula.Scope, shape law.Shape) {
	scope.Signal("xc", shape.States)
	scope.Signal("r", shape.References)
	scope.Signal("y", shape.Measurements)
	scope.Variable("t", 1)
	scope.Variable("k", 1)
}

// DeclareResults declares what a member knows besides once the cloud has answered.
func DeclareResults(scope *formula.Scope, values, results int) {
	scope.Signal("v", values)
	scope.Signal("z", results)
	scope.Variable("present", 1)
	scope.Variable("served", 1)
}

// Traits implements [control.Design].
func (Member) Traits() control.Traits { return control.Traits{} }

// Build implements [control.Design]. The team has chosen the steps.
func (c Member) Build(name string, _ precision.Precision) (*law.Staged, error) {
	recipe := func(in law.Signals, multiply law.Multiply) (law.Output, error) {
		if err := control.CheckFinite(in, c.Shape); err != nil {
			return law.Output{}, err
		}
		_, out, err := c.evaluate(in, multiply)
		if err != nil {
			return law.Output{}, err
		}
		out.U = c.Limits.From(in.Acting).Clip(out.U)
		return out, nil
	}
	return law.NewStaged(law.StagedSpec{Name: name, Shape: c.Shape, Stages: []*law.Law{c.Stage}, Recipe: recipe})
}

// evaluate returns the shared values, and the law's output with no bound.
func (c Member) evaluate(in law.Signals, multiply law.Multiply) (v []float64, out law.Output, err error) {
	frame := c.Scope.Frame()
	defer frame.Release()
	entries := func(key string, list formula.List) ([]float64, error) {
		values, err := frame.Append(make([]float64, 0, list.Len()), list)
		if err != nil {
			return values, fmt.Errorf("in %s: %w", key, err)
		}
		return values, nil
	}
	frame.Set(in.XC, in.R, in.Y, []float64{in.T}, []float64{float64(in.Round)})
	if v, err = entries("share", c.Share); err != nil {
		return nil, out, err
	}
	product, err := multiply(v)
	if err != nil {
		return nil, out, err
	}
	results := len(product) - 2
	frame.Set(v, product[:results], product[results:][:1], product[results+1:])
	if out.Next, err = entries("next", c.Next); err != nil {
		return nil, out, err
	}
	if out.U, err = entries("u", c.U); err != nil {
		return nil, out, err
	}
	if c.Record != nil {
		out.Recorded, err = entries("record", c.Record)
	}
	if err != nil { // what steers nothing stops nothing
		out.Warning, _, _ = strings.Cut(err.Error(), "\n")
	}
	return v, out, nil
}
