package control

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/files/onnx"
	"github.com/veriloop/veriloop/shared/law"
)

// A Source is a part of a network's input.
type Source string

// The sources.
const (
	Reference   Source = "r"
	Measurement Source = "y"
	Error       Source = "e" // r − y
	LastInput   Source = "u"
)

// Network is u = Scale·model(input) + Offset, with a stage for each layer. The
// robot adds the biases and applies the activations.
type Network struct {
	Model         *onnx.Network
	Input         []Source
	Shape         law.Shape // xc is the last input, if that is a source
	Scale, Offset []float64
	Limits        Limits
}

// Traits implements [Design].
func (Network) Traits() Traits { return Traits{Dense: true} }

// Build implements [Design].
func (c Network) Build(name string, p Precision) (*law.Staged, error) {
	var layers []*dense
	var stages []*law.Law
	for i, l := range c.Model.Layers {
		weights := make([][]float64, len(l.Weights))
		for j, row := range l.Weights {
			weights[j] = slices.Clone(row)
		}
		layer, err := p.dense(fmt.Sprint(name, ".", i+1), weights, len(weights), sizeOf(weights))
		if err != nil {
			return nil, fmt.Errorf("layer %d: %w", i+1, err)
		}
		layers, stages = append(layers, layer), append(stages, layer.stages...)
	}
	return law.NewStaged(law.StagedSpec{Name: name, Shape: c.Shape, Stages: stages, Recipe: func(in law.Signals, multiply law.Multiply) (out law.Output, err error) {
		if err := checkFinite(in, c.Shape); err != nil {
			return out, err
		}
		x := c.Model.Before.Of(c.join(in))
		for i, l := range c.Model.Layers {
			if x, err = layers[i].times(multiply, x); err != nil {
				return out, err
			}
			floats.Add(x, l.Bias)
			x = l.Then.Of(x)
		}
		floats.Mul(x, c.Scale)
		floats.Add(x, c.Offset)
		out.U = c.Limits.From(in.Acting).Clip(x)
		if c.Shape.States > 0 {
			out.Next = slices.Clone(out.U)
		}
		return out, nil
	}})
}

func (c Network) join(in law.Signals) []float64 {
	x := make([]float64, 0, c.Model.Inputs)
	for _, source := range c.Input {
		switch source {
		case Reference:
			x = append(x, in.R...)
		case Measurement:
			x = append(x, in.Y...)
		case LastInput:
			x = append(x, in.XC...)
		case Error:
			for i, y := range in.Y {
				x = append(x, in.R[i]-y)
			}
		}
	}
	return x
}
