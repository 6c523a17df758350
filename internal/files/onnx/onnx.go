// Package onnx reads a chain of dense layers from an ONNX file, as PyTorch,
// Keras, MATLAB and Stable-Baselines3 export them.
//
// Only the nodes that lead from the first input to the first output are read, so
// a value head or a recurrent stub beside them does no harm. Constant arithmetic
// after the first matrix is folded into its neighbour. The file is not trusted:
// every size is checked before memory is taken for it.
package onnx

import (
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/files/text"
)

// The limits of a model.
const (
	maxBytes   = 64 << 20
	maxEntries = 4096    // nodes, and likewise tensors, inputs and outputs
	maxWidth   = 4096    // of a layer
	maxNumbers = 4 << 20 // weights, counted each time that they are used
	maxRank    = 8
)

// A Network applies Before to its input, and then its layers in turn.
type Network struct {
	Inputs int
	Before Activation
	Layers []Layer // at least one
}

// A Layer is Then(Weights·x + Bias).
type Layer struct {
	Weights [][]float64 // a row for each output
	Bias    []float64
	Then    Activation
}

// An Activation is all that stands between two matrices: functions that treat
// each entry by itself. The zero value changes nothing.
type Activation struct{ steps []step }

// A step is one of f(x), pick(x, offset) and scale·x + offset.
type step struct {
	f             func(float64) float64
	pick          func(x, bound float64) float64
	scale, offset []float64
}

// Apply changes x in place.
func (a Activation) Apply(x []float64) {
	for _, s := range a.steps {
		for i := range x {
			switch {
			case s.f != nil:
				x[i] = s.f(x[i])
			case s.pick != nil:
				x[i] = s.pick(x[i], s.offset[i])
			default:
				x[i] = s.scale[i]*x[i] + s.offset[i]
			}
		}
	}
}

// Outputs is the length of the network's result.
func (n *Network) Outputs() int { return len(n.Layers[len(n.Layers)-1].Bias) }

// Eval computes the network in float64.
func (n *Network) Eval(input []float64) []float64 {
	x := slices.Clone(input)
	n.Before.Apply(x)
	for _, l := range n.Layers {
		x = l.affine(x)
		l.Then.Apply(x)
	}
	return x
}

func (l Layer) affine(x []float64) []float64 {
	out := slices.Clone(l.Bias)
	for i, row := range l.Weights {
		for j, w := range row {
			out[i] += w * x[j]
		}
	}
	return out
}

// Read reads a file. Its errors name the file.
func Read(path string) (*Network, error) {
	data, err := text.ReadBytes(path, maxBytes)
	if err != nil {
		return nil, err
	}
	n, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return n, nil
}

// Parse reads a file's bytes.
func Parse(data []byte) (*Network, error) {
	g, err := decodeModel(data)
	if err != nil {
		return nil, err
	}
	return follow(g)
}
