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
	swish   = func(x float64) float64 { return x / (1 + math.Exp(-x)) }
)

var chains = map[string]struct {
	file   []byte
	layers int
	want   []float64
}{
	"Gemm":        {model(node("Gemm", "x W b", "y", w.Int("transB", 1), w.Float("alpha", 2), w.Float("beta", 0.5))), 1, []float64{-1, -8}},
	"column":      {model(node("Reshape", "x column", "c"), node("MatMul", "W c", "y")), 1, []float64{-3, -5}},
	"transA":      {model(node("Gemm", "W x", "y", w.Int("transA", 1), w.Int("transB", 1))), 1, []float64{-5, -6}},
	"Conv":        {model(node("Reshape", "x image", "i"), node("Conv", "i kernel b", "c"), node("Flatten", "c", "y")), 1, []float64{7, -1}},
	"normalised":  {model(node("Sub", "x b", "s"), node("Div", "s two", "d"), node("MatMul", "d W", "h"), node("Sub", "b h", "y")), 1, []float64{23.5, 25}},
	"joined":      {model(node("Gemm", "x W b", "h"), node("Mul", "two h", "m"), node("MatMul", "m W", "y")), 1, []float64{-2, 4}},
	"two layers":  {model(node("Gemm", "x W b", "h"), node("Relu", "h", "r"), node("Add", "r two", "a"), node("MatMul", "a W", "y")), 2, []float64{13, 22}},
	"rescaled":    {model(product, node("Tanh", "h", "t"), node("Mul", "t two", "m"), node("Add", "m b", "y")), 1, []float64{2*math.Tanh(-5) + 10, 2*math.Tanh(-6) + 4}},
	"LeakyRelu":   {model(product, node("LeakyRelu", "h", "y", w.Float("alpha", 0.5))), 1, []float64{-2.5, -3}},
	"Elu":         {model(product, node("Elu", "h", "y")), 1, []float64{math.Expm1(-5), math.Expm1(-6)}},
	"swish":       {model(product, node("Sigmoid", "h", "s"), node("Mul", "s h", "y")), 1, []float64{swish(-5), swish(-6)}},
	"old Clip":    {model(product, node("Clip", "h", "y", w.Float("min", -5.5))), 1, []float64{-5, -5.5}},
	"input Clip":  {model(node("Clip", "x zero two", "c"), node("Concat", "c", "d"), node("MatMul", "d W", "y")), 1, []float64{1, 2}},
	"Split":       {model(product, node("Elu", "h", "e", w.Float("alpha", 0)), node("Add", "e b", "a"), node("Split", "a", "unused y", w.Int("axis", -1))), 1, []float64{4}},
	"constants":   {model(node("Constant", "", "c", w.Float("value_float", 3)), node("Mul", "c W", "V"), node("Identity", "V", "U"), node("MatMul", "x U", "y")), 1, []float64{-15, -18}},
	"a dead head": {model(node("MatMul", "x W", "y"), node("Softmax", "y", "value")), 1, []float64{-5, -6}},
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
		if n, err := onnx.Read("testdata/" + name); err != nil {
			t.Error(err)
		} else if got := n.Eval(c.Input); !floats.EqualApprox(got, c.Output, 1e-5) || len(n.Layers) != 2 {
			t.Errorf("%s: %v in %d layers, want %v in 2", name, got, len(n.Layers), c.Output)
		}
	}
}

func withTensor(fields ...w.Part) []byte {
	return model(node("MatMul", "x T", "y"), w.Message(5, w.Message(8, w.Part("T")), slices.Concat(fields...)))
}

var refusals = map[string][]byte{
	`unsupported operator "LSTM", "Softmax"`:           model(node("LSTM", "x W", "h"), node("Softmax", "h", "y")),
	`unsupported operator "com.microsoft.Relu"`:        model(product, node("Relu", "h", "y", w.Message(7, w.Part("com.microsoft")))),
	`the Add node "y": the graph branches`:             model(product, node("Add", "h x", "y")),
	`the Mul node "y": the graph branches`:             model(product, node("Mul", "h h", "y")),
	`the Concat node "y": it has 2 inputs`:             model(product, node("Concat", "h b", "y")),
	"only its first operand":                           model(product, node("Div", "b h", "y")),
	"a true convolution":                               model(node("Reshape", "x image", "i"), node("Conv", "i small", "y")),
	`unsupported operator "Exp"`:                       model(product, node("Exp", "h", "y")),
	"it rounds the signal":                             model(product, node("Cast", "h", "y", w.Int("to", 7))),
	"it repeats or reorders":                           model(product, node("Expand", "h square", "y"), w.Tensor("square", []int{2}, 2, 2)),
	"only one unbroken":                                model(product, node("Slice", "h zero two zero two", "y")),
	"fixed statistics":                                 model(product, node("BatchNormalization", "h b b b b", "y", w.Int("training_mode", 1))),
	"divides by zero":                                  model(product, node("Div", "h zero", "y")),
	`needs "state"`:                                    model(product, node("Add", "h state", "y")),
	"no dense layer":                                   model(node("Relu", "x", "y")),
	"does not depend on the first input":               model(node("Identity", "b", "y")),
	"a constant of shape [2 2] does not fit":           model(product, node("Add", "h W", "y")),
	`the tensor "T": its weights are external`:         withTensor(w.Message(13), w.Number(14, 1)),
	"ONNX type 3":                                      withTensor(w.Number(2, 3)),
	"do not fill its shape [2 2]":                      withTensor(w.Number(1, 2), w.Number(1, 2), w.Number(2, 1)),
	"more weights than the limit":                      withTensor(w.Number(1, 1<<30), w.Number(1, 1<<30), w.Number(2, 1)),
	"weights of shape [2 2] do not fit":                w.Model(3, 2, node("MatMul", "x W", "y"), w.Tensor("W", []int{2, 2}, 1, 2, 3, 4)),
	`the input "x" has no fixed length`:                w.Model(0, 2),
	"more values than the limit of 4096":               w.Model(5000, 2),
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
