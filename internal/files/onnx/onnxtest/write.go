// Package onnxtest writes small ONNX models, for tests and for the built-in policy.
package onnxtest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
)

// A Part is one or more encoded fields of a message.
type Part = []byte

// Message is a field that holds other fields.
func Message(id protowire.Number, parts ...Part) Part {
	return protowire.AppendBytes(protowire.AppendTag(nil, id, protowire.BytesType), slices.Concat(parts...))
}

// Number is a field that holds an integer.
func Number(id protowire.Number, x int) Part {
	return protowire.AppendVarint(protowire.AppendTag(nil, id, protowire.VarintType), uint64(x))
}

func text(id protowire.Number, s string) Part { return Message(id, Part(s)) }

func port(id protowire.Number, name string, width int) Part {
	return Message(id, text(1, name), Message(2, Message(1, Number(1, 1), Message(2, Message(1, Number(1, 1)), Message(1, Number(1, width))))))
}

// Input is an input of a graph, of one row.
func Input(name string, width int) Part { return port(11, name, width) }

// Output is an output of a graph, of one row.
func Output(name string, width int) Part { return port(12, name, width) }

// Model is a file of opset 13 whose last input is x, and whose last output is y.
func Model(inputs, outputs int, graph ...Part) []byte {
	return slices.Concat(Number(1, 7), Message(7, slices.Concat(graph...), text(2, "network"), Input("x", inputs), Output("y", outputs)), Message(8, Number(2, 13)))
}

// Node is an operator. Its inputs and outputs are names with spaces between them.
func Node(op, inputs, outputs string, attributes ...Part) Part {
	var parts []Part
	for _, name := range strings.Fields(inputs) {
		parts = append(parts, text(1, name))
	}
	for _, name := range strings.Fields(outputs) {
		parts = append(parts, text(2, name))
	}
	return Message(1, slices.Concat(parts...), text(4, op), slices.Concat(attributes...))
}

// Int is an attribute of a node.
func Int(name string, x int) Part { return Message(5, text(1, name), Number(3, x), Number(20, 2)) }

// Float is an attribute of a node.
func Float(name string, x float32) Part {
	value := protowire.AppendFixed32(protowire.AppendTag(nil, 2, protowire.Fixed32Type), math.Float32bits(x))
	return Message(5, text(1, name), value, Number(20, 1))
}

// Tensor is a constant, stored as float32.
func Tensor(name string, dims []int, values ...float64) Part {
	var shape, raw Part
	for _, d := range dims {
		shape = append(shape, Number(1, d)...)
	}
	for _, x := range values {
		raw = protowire.AppendFixed32(raw, math.Float32bits(float32(x)))
	}
	return Message(5, shape, Number(2, 1), text(8, name), Message(9, raw))
}

// Random is a network with layers of those widths, and tanh after each. The same
// widths give the same weights.
func Random(widths ...int) []byte {
	random := rand.New(rand.NewPCG(1, 2))
	var graph []Part
	input := "x"
	for i, width := range widths[1:] {
		values := make([]float64, (widths[i]+1)*width)
		for j := range values {
			values[j] = random.NormFloat64() / math.Sqrt(float64(widths[i]))
		}
		w, b, sum, output := fmt.Sprint("w", i), fmt.Sprint("b", i), fmt.Sprint("sum", i), fmt.Sprint("layer", i)
		if i == len(widths)-2 {
			output = "y"
		}
		graph = append(graph, Tensor(w, widths[i:i+2], values[width:]...), Tensor(b, []int{width}, values[:width]...),
			Node("Gemm", input+" "+w+" "+b, sum), Node("Tanh", sum, output))
		input = output
	}
	return Model(widths[0], widths[len(widths)-1], graph...)
}
