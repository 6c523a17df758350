// Package network turns a trained neural policy into a law with a stage for each layer.
package network

import (
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/precision"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/files/onnx"
	"github.com/veriloop/veriloop/shared/law"
)

// Network is u = Scale·a + Offset, where a is the model's output, with a stage for
// each layer. The robot adds the biases and applies the activations.
type Network struct {
	Model         *onnx.Network
	Input         Observation
	Scale, Offset []float64
	Limits        control.Limits
}

// Traits implements [Design].
func (Network) Traits() control.Traits { return control.Traits{Dense: true} }

// Build implements [Design].
func (c Network) Build(name string, p precision.Precision) (*law.Staged, error) {
	var layers []*precision.Dense
	var stages []*law.Law
	for i, l := range c.Model.Layers {
		weights := make([][]float64, len(l.Weights))
		for j, row := range l.Weights {
			weights[j] = slices.Clone(row)
		}
		layer, err := p.Dense(fmt.Sprint(name, ".", i+1), weights, len(weights), precision.SizeOf(weights))
		if err != nil {
			return nil, fmt.Errorf("layer %d: %w", i+1, err)
		}
		layers, stages = append(layers, layer), append(stages, layer.Stages...)
	}
	input, shape := c.Input.joiner(), c.Input.Shape
	shape.States = input.states()
	return law.NewStaged(law.StagedSpec{Name: name, Shape: shape, Stages: stages, Skip: input.skip, Recipe: func(in law.Signals, multiply law.Multiply) (out law.Output, err error) {
		if err := control.CheckFinite(in, shape); err != nil {
			return out, err
		}
		x, next, err := input.join(in)
		if err != nil {
			return out, err
		}
		x = c.Model.Before.Of(x)
		for i, l := range c.Model.Layers {
			if x, err = layers[i].Times(multiply, x); err != nil {
				return out, err
			}
			floats.Add(x, l.Bias)
			x = l.Then.Of(x)
		}
		u := floats.MulTo(make([]float64, len(x)), x, c.Scale)
		floats.Add(u, c.Offset)
		u = c.Limits.From(in.Acting).Clip(u)
		lastInput, lastAction, _ := input.split(next)
		copy(lastInput, u)
		copy(lastAction, x)
		return law.Output{Next: next, U: u}, nil
	}})
}
