// Package onnx reads a chain of dense layers from an ONNX file, as PyTorch,
// Keras, MATLAB, Stable-Baselines3 and ML-Agents export them.
//
// Only the nodes that lead to one output are read, so a value head or a recurrent
// stub beside them does no harm. Constant arithmetic after the first matrix is
// folded into its neighbour. The file is not trusted: every size is checked before
// memory is taken for it.
package onnx

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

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
	Source Source

	outputs int
}

// A Layer is Then(Weights·x + Bias).
type Layer struct {
	Weights [][]float64 // a row for each output
	Bias    []float64
	Then    Activation
}

// A Source says which parts of a file a network was made of.
type Source struct {
	Output string
	// Drawn is set if the output is drawn at random. The network gives the likeliest draw.
	Drawn bool
	// WeightFiles are the names of those that were read beside the model.
	WeightFiles []string

	inputs, unused []string
	masked         bool
}

// String describes the source for people.
func (s Source) String() string {
	parts := []string{fmt.Sprintf("the output is %.60q", s.Output), "the input is " + quoted(s.inputs)}
	if len(s.unused) > 0 {
		parts[0] += ", not " + quoted(s.unused)
	}
	if len(s.inputs) > 1 {
		parts[1] += ", joined in that order"
	}
	if s.masked {
		parts = append(parts, "no action is masked")
	}
	if s.WeightFiles != nil {
		parts = append(parts, "weights are in "+quoted(s.WeightFiles))
	}
	return strings.Join(parts, "; ")
}

// Outputs is the length of the network's result.
func (n *Network) Outputs() int { return n.outputs }

// Eval computes the network in float64.
func (n *Network) Eval(input []float64) []float64 {
	x := n.Before.Of(slices.Clone(input))
	for _, l := range n.Layers {
		x = l.Then.Of(l.affine(x))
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

// Read reads the output of that name from a file, or with no name the first that
// depends on the input. Its errors name the file.
func Read(path, output string) (*Network, error) {
	data, err := text.ReadBytes(path, maxBytes)
	if err != nil {
		return nil, err
	}
	n, err := parse(data, output, &store{folder: filepath.Dir(path)})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return n, nil
}

// Parse reads the bytes of a file that holds all its weights.
func Parse(data []byte) (*Network, error) { return parse(data, "", &store{}) }

func parse(data []byte, output string, weights *store) (*Network, error) {
	g, err := decodeModel(data)
	if err != nil {
		return nil, err
	}
	g.simplify()
	chosen, unused, err := g.chooseOutput(output)
	if err != nil {
		return nil, err
	}
	n, err := follow(g, chosen, weights)
	if err != nil && len(unused) > 0 {
		return nil, fmt.Errorf("for the output %.60q (there is also %s): %w", chosen, quoted(unused), err)
	} else if err != nil {
		return nil, err
	}
	n.Source.Output, n.Source.unused, n.Source.WeightFiles = chosen, unused, weights.names
	return n, nil
}
