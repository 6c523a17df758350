package onnx_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/files/onnx"
	w "github.com/veriloop/veriloop/internal/files/onnx/onnxtest"
)

// model has two inputs, and these constants. At x = [1 −2], x·W is [−5 −6].
func model(nodes ...w.Part) []byte {
	return w.Model(2, 2, slices.Concat(nodes...), w.Tensor("W", []int{2, 2}, 1, 2, 3, 4), w.Tensor("b", []int{2}, 10, 4),
		w.Tensor("two", nil, 2), w.Tensor("zero", nil, 0), w.Tensor("image", []int{4}, 0, 1, 1, -1), w.Tensor("column", []int{2}, 2, 1),
		w.Tensor("kernel", []int{2, 1, 1, 2}, 1, 2, 3, 4), w.Tensor("small", []int{1, 1, 1, 1}, 1))
}

var (
	node    = w.Node
	product = node("MatMul", "x W", "h")
	mish    = func(x float64) float64 { return x * math.Tanh(math.Log(1+math.Exp(x))) }
	swish   = func(x float64) float64 { return x / (1 + math.Exp(-x)) }
)

var chains = map[string]struct {
	file   []byte
	layers int
	want   []float64
}{
	"Gemm":          {model(node("Gemm", "x W b", "y", w.Int("transB", 1), w.Float("alpha", 2), w.Float("beta", 0.5))), 1, []float64{-1, -8}},
	"column":        {model(node("Reshape", "x column", "c"), node("MatMul", "W c", "y")), 1, []float64{-3, -5}},
	"transA":        {model(node("Gemm", "W x", "y", w.Int("transA", 1), w.Int("transB", 1))), 1, []float64{-5, -6}},
	"Conv":          {model(node("Reshape", "x image", "i"), node("Conv", "i kernel b", "c"), node("Flatten", "c", "y")), 1, []float64{7, -1}},
	"normalised":    {model(node("Sub", "x b", "s"), node("Div", "s two", "d"), node("MatMul", "d W", "h"), node("Sub", "b h", "y")), 1, []float64{23.5, 25}},
	"joined":        {model(node("Gemm", "x W b", "h"), node("Mul", "two h", "m"), node("MatMul", "m W", "y")), 1, []float64{-2, 4}},
	"two layers":    {model(node("Gemm", "x W b", "h"), node("Relu", "h", "r"), node("Add", "r two", "a"), node("MatMul", "a W", "y")), 2, []float64{13, 22}},
	"rescaled":      {model(product, node("Tanh", "h", "t"), node("Mul", "t two", "m"), node("Add", "m b", "y")), 1, []float64{2*math.Tanh(-5) + 10, 2*math.Tanh(-6) + 4}},
	"LeakyRelu":     {model(product, node("LeakyRelu", "h", "y", w.Float("alpha", 0.5))), 1, []float64{-2.5, -3}},
	"Elu":           {model(product, node("Elu", "h", "y")), 1, []float64{math.Expm1(-5), math.Expm1(-6)}},
	"swish":         {model(product, node("Sigmoid", "h", "s"), node("Mul", "s h", "y")), 1, []float64{swish(-5), swish(-6)}},
	"old Clip":      {model(product, node("Clip", "h", "y", w.Float("min", -5.5))), 1, []float64{-5, -5.5}},
	"input Clip":    {model(node("Clip", "x zero two", "c"), node("Concat", "c", "d"), node("MatMul", "d W", "y")), 1, []float64{1, 2}},
	"Split":         {model(product, node("Elu", "h", "e", w.Float("alpha", 0)), node("Add", "e b", "a"), node("Split", "a", "unused y", w.Int("axis", -1))), 1, []float64{4}},
	"constants":     {model(node("Constant", "", "c", w.Float("value_float", 3)), node("Mul", "c W", "V"), node("Identity", "V", "U"), node("MatMul", "x U", "y")), 1, []float64{-15, -18}},
	"a dead head":   {model(node("MatMul", "x W", "y"), node("Softmax", "y", "value")), 1, []float64{-5, -6}},
	"Selu":          {model(node("Gemm", "x W b", "h"), node("Selu", "h", "y")), 1, []float64{5.2535049367774, -1.5201664685957}},
	"Gelu":          {model(node("Gemm", "x W b", "h"), node("Gelu", "h", "y")), 1, []float64{4.9999985667421, -0.0455002638964}},
	"Mish in parts": {model(product, node("Softplus", "h", "s"), node("Tanh", "s", "t"), node("Mul", "h t", "y")), 1, []float64{mish(-5), mish(-6)}},
	"Mish":          {model(product, node("Mish", "h", "y")), 1, []float64{mish(-5), mish(-6)}},
	"PRelu":         {model(node("Gemm", "x W b", "h"), node("PRelu", "h b", "y")), 1, []float64{5, -8}},
	"Softmax":       {model(product, node("Softmax", "h", "y")), 1, []float64{math.E / (1 + math.E), 1 / (1 + math.E)}},
	"ArgMax":        {model(product, node("Neg", "h", "n"), node("ArgMax", "n", "a", w.Int("axis", 1), w.Int("keepdims", 0)), node("Cast", "a", "y", w.Int("to", 7))), 1, []float64{1}},
	"a tie":         {model(product, node("Relu", "h", "r"), node("ArgMax", "r", "y", w.Int("axis", -1))), 1, []float64{0}},
	"LayerNorm":     {model(product, node("LayerNormalization", "h b b", "n", w.Float("epsilon", 0.75)), node("MatMul", "n W", "y")), 2, []float64{21, 38}},
	"centred":       {model(product, node("ReduceMean", "h", "m", w.Int("axes", -1)), node("Sub", "h m", "y")), 1, []float64{0.5, -0.5}},
	"Gather":        {model(product, w.Tensor("picks", []int{3}, -1, 0, 0), node("Gather", "h picks", "y", w.Int("axis", 1))), 1, []float64{-6, -5, -5}},
	"swapped":       {model(product, node("Split", "h", "p q", w.Int("axis", 1)), node("Mul", "q two", "r"), node("Concat", "r p", "y", w.Int("axis", 1))), 1, []float64{-12, -5}},
	"two towers": {model(product, node("Abs", "h", "a"), node("MatMul", "a W", "p"),
		node("Gemm", "x W b", "g"), node("Relu", "g", "r"), node("MatMul", "r W", "q"), node("Sub", "p q", "y")), 2, []float64{18, 24}},
	"Cast to bool": {model(product, node("Cast", "b", "flag", w.Int("to", 9)), node("Cast", "flag", "one", w.Int("to", 1)), node("Mul", "h one", "y")), 1, []float64{-5, -6}},
	"Where":        {model(product, node("Equal", "column two", "e"), node("Where", "e zero b", "c"), node("Add", "h c", "y")), 1, []float64{-5, -2}},
	"float16": {model(w.Message(5, w.Number(1, 2), w.Number(2, 10), w.Message(8, w.Part("half")), w.Message(9, w.Part{0, 0xc1, 1, 0})),
		product, node("Add", "h half", "y")), 1, []float64{-7.5, -6 + 0x1p-24}},
}

func TestOperators(t *testing.T) {
	for name, c := range chains {
		n, err := onnx.Parse(c.file)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := n.Eval([]float64{1, -2}); !floats.EqualApprox(got, c.want, 1e-12) || len(n.Layers) != c.layers {
			t.Errorf("%s: %v in %d layers, want %v in %d", name, got, len(n.Layers), c.want, c.layers)
		}
	}
}

// exported returns the files of testdata/export.py, and what PyTorch makes of an input.
func exported(t testing.TB) (cases map[string]struct{ Input, Output []float64 }) {
	data, err := os.ReadFile("testdata/expected.json")
	if err != nil || json.Unmarshal(data, &cases) != nil || len(cases) == 0 {
		t.Fatal("cannot read the cases:", err)
	}
	return cases
}

func TestWhatPyTorchExports(t *testing.T) {
	for name, c := range exported(t) {
		if n, err := onnx.Read("testdata/"+name, ""); err != nil {
			t.Error(err)
		} else if got := n.Eval(c.Input); !floats.EqualApprox(got, c.Output, 1e-5) || len(n.Layers) != 2 {
			t.Errorf("%s: %v in %d layers, want %v in 2", name, got, len(n.Layers), c.Output)
		}
	}
}

func withTensor(fields ...w.Part) []byte {
	return model(node("MatMul", "x T", "y"), w.Message(5, w.Message(8, w.Part("T")), slices.Concat(fields...)))
}

// squarings would take twice the work for each, if it were accepted.
func squarings(n int) []byte {
	nodes, last := []w.Part{product}, "h"
	for i := range n {
		next := fmt.Sprint("h", i)
		nodes, last = append(nodes, node("Mul", last+" "+last, next)), next
	}
	return model(append(nodes, node("Identity", last, "y"))...)
}

var refusals = map[string][]byte{
	`unsupported operator "LSTM", "TopK"`:              model(node("LSTM", "x W", "h"), node("TopK", "h", "y")),
	`unsupported operator "com.microsoft.Relu"`:        model(product, node("Relu", "h", "y", w.Message(7, w.Part("com.microsoft")))),
	`the Add node "y": the graph branches`:             model(product, node("Add", "h x", "y")),
	"only one of its operands":                         model(product, node("MatMul", "h h", "y")),
	"must take all values at once":                     model(product, node("ArgMax", "h", "y")),
	"beyond the 2 that there are":                      model(product, node("Gather", "h two", "y", w.Int("axis", 1))),
	"casts to ONNX type 2":                             model(product, node("Cast", "b", "c", w.Int("to", 2)), node("Add", "h c", "y")),
	"the name of an earlier value":                     model(product, product, node("Relu", "h", "y")),
	"branches too often":                               squarings(30),
	`the Concat node "y": it can only join`:            model(product, node("Concat", "h b", "y")),
	"only its first operand":                           model(product, node("Div", "b h", "y")),
	"a true convolution":                               model(node("Reshape", "x image", "i"), node("Conv", "i small", "y")),
	`unsupported operator "RandomUniformLike"`:         model(product, node("RandomUniformLike", "h", "y")),
	"it rounds the signal":                             model(product, node("Cast", "h", "y", w.Int("to", 7))),
	"it repeats or reorders":                           model(product, node("Expand", "h square", "y"), w.Tensor("square", []int{2}, 2, 2)),
	"only one unbroken":                                model(product, node("Slice", "h zero two zero two", "y")),
	"fixed statistics":                                 model(product, node("BatchNormalization", "h b b b b", "y", w.Int("training_mode", 1))),
	"divides by zero":                                  model(product, node("Div", "h zero", "y")),
	`needs "state"`:                                    model(product, node("Add", "h state", "y")),
	"no dense layer":                                   model(node("Relu", "x", "y")),
	"no output depends on the model's input":           model(node("Identity", "b", "y")),
	"a constant of shape [2 2] does not fit":           model(product, node("Add", "h W", "y")),
	"not in the model's own folder":                    external("location", "onnx.go"),
	"ONNX type 3":                                      withTensor(w.Number(2, 3)),
	"do not fill its shape [2 2]":                      withTensor(w.Number(1, 2), w.Number(1, 2), w.Number(2, 1)),
	"more weights than the limit":                      withTensor(w.Number(1, 1<<30), w.Number(1, 1<<30), w.Number(2, 1)),
	"weights of shape [2 2] do not fit":                w.Model(3, 2, node("MatMul", "x W", "y"), w.Tensor("W", []int{2, 2}, 1, 2, 3, 4)),
	`the input "x" has no fixed length`:                w.Model(0, 2, node("Relu", "x", "y")),
	"more values than the limit of 4096":               w.Model(5000, 2, node("Relu", "x", "y")),
	"more nodes or tensors than the limit":             model(bytes.Repeat(product, 5000)),
	"Git LFS":                                          []byte("version https://git-lfs.github.com/spec/v1\n"),
	"a checkpoint":                                     []byte("PK\x03\x04"),
	"not an ONNX model, or it is damaged or cut short": nil,
}

func TestRefusalsNameTheirCause(t *testing.T) {
	for want, file := range refusals {
		if _, err := onnx.Parse(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAFileCutShortIsRefused(t *testing.T) {
	file := chains["two layers"].file
	for n := range len(file) - 4 { // the opset comes last
		if _, err := onnx.Parse(file[:n]); err == nil {
			t.Errorf("%d of %d bytes were accepted", n, len(file))
		}
	}
}

func TestOneTensorCannotBeUsedWithoutEnd(t *testing.T) {
	parts, last := []w.Part{w.Tensor("W", []int{256, 256}, make([]float64, 256*256)...)}, "x"
	for i := range 100 {
		parts, last = append(parts, node("MatMul", last+" W", fmt.Sprint("h", i)), node("Relu", fmt.Sprint("h", i), fmt.Sprint("r", i))), fmt.Sprint("r", i)
	}
	if _, err := onnx.Parse(w.Model(256, 256, append(parts, node("Identity", last, "y"))...)); err == nil || !strings.Contains(err.Error(), "more weights than the limit") {
		t.Error(err)
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range chains {
		f.Add(c.file)
	}
	f.Add(agent())
	for name := range exported(f) {
		file, _ := os.ReadFile("testdata/" + name)
		f.Add(file)
	}
	for _, file := range refusals {
		f.Add(file[:min(len(file), 2000)])
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		n, err := onnx.Parse(file)
		if err != nil {
			if strings.ContainsAny(err.Error(), "\x1b\r\x00") {
				t.Errorf("the error could steer a terminal: %q", err)
			}
		} else if got := n.Eval(make([]float64, n.Inputs)); len(got) != n.Outputs() {
			t.Errorf("%d outputs, not %d", len(got), n.Outputs())
		}
	})
}
