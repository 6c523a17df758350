package onnx

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// operators says what each operator does to the signal, but for the plain activations.
var operators = map[string]func(*chain, call) error{
	"Gemm": (*chain).product, "MatMul": (*chain).product, "Conv": (*chain).conv,
	"Add": (*chain).arithmetic, "Sub": (*chain).arithmetic, "Mul": (*chain).arithmetic, "Div": (*chain).arithmetic,
	"Clip": (*chain).clip, "Min": (*chain).pair, "Max": (*chain).pair, "Pow": (*chain).pair, "PRelu": (*chain).pair, "Neg": (*chain).negate,
	"BatchNormalization": (*chain).normalise, "LayerNormalization": (*chain).layerNorm, "ReduceMean": (*chain).reduceMean,
	"Softmax": (*chain).softmax, "LogSoftmax": (*chain).softmax, "ArgMax": (*chain).argMax,
	"Split": (*chain).split, "Slice": (*chain).slice, "Gather": (*chain).choose, "Concat": (*chain).concatenate,
	"Identity": (*chain).rearrange, "Cast": (*chain).rearrange, "Flatten": (*chain).rearrange, "Reshape": (*chain).rearrange,
	"Squeeze": (*chain).rearrange, "Unsqueeze": (*chain).rearrange, "Expand": (*chain).rearrange, "Transpose": (*chain).rearrange,
}

// operator returns nil for one that is not supported on the signal.
func operator(op string) func(*chain, call) error {
	if operators[op] == nil && (functions[op] != nil || tunable[op] != nil) {
		return (*chain).activate
	}
	return operators[op]
}

var errOperands = errors.New("an operand is missing")

// product handles x·W, and W·x for a column x.
func (c *chain) product(k call) error {
	if k.signal > 1 || !k.has(1-k.signal) {
		return errors.New("it must multiply the signal by a constant matrix")
	}
	w, left := k.args[1-k.signal], k.signal == 0
	if len(w.shape) != 2 {
		return fmt.Errorf("its weights have the shape %v, and must be a matrix", w.shape)
	}
	transposed := [2]bool{k.int("transA", 0) != 0, k.int("transB", 0) != 0}
	rows := w.rows(left != transposed[1-k.signal], k.float("alpha", 1))
	from := slices.Clone(c.shape)
	if transposed[k.signal] {
		slices.Reverse(from)
	}
	summed := len(from) - 1
	if !left {
		summed = max(summed-1, 0)
	}
	if summed < 0 || from[summed] != from.size() || from.size() != len(rows[0]) {
		return fmt.Errorf("weights of shape %v do not fit values of shape %v", w.shape, c.shape)
	}
	from[summed], c.shape = len(rows), from
	if err := c.dense(rows); err != nil || !k.has(2) {
		return err
	}
	bias, _, err := k.args[2].broadcast(c.shape)
	for i := range bias {
		bias[i] *= k.float("beta", 1)
	}
	if err == nil {
		c.affine(c.filled(1), bias)
	}
	return err
}

// conv handles a kernel that covers its whole input, as MATLAB writes dense layers.
func (c *chain) conv(k call) error {
	if !k.has(1) {
		return errOperands
	}
	w := k.args[1]
	other := func(name string, want int64) bool {
		return slices.ContainsFunc(k.attributes[name].ints, func(x int64) bool { return x != want })
	}
	if len(w.shape) < 3 || len(c.shape) != len(w.shape) || c.shape[0] != 1 || !slices.Equal(w.shape[1:], c.shape[1:]) ||
		other("group", 1) || other("pads", 0) || other("dilations", 1) ||
		(!slices.Contains([]string{"", "NOTSET", "VALID"}, k.attributes["auto_pad"].text) && w.shape[2:].size() > 1) {
		return errors.New("it is a true convolution, and only a Conv whose kernel covers its whole input is supported")
	}
	if err := c.dense(tensor{shape: shape{w.shape[0], c.shape.size()}, values: w.values}.rows(false, 1)); err != nil {
		return err
	}
	c.shape = slices.Repeat(shape{1}, len(w.shape))
	c.shape[1] = w.shape[0]
	if k.has(2) {
		if len(k.args[2].values) != w.shape[0] {
			return fmt.Errorf("it has %d biases for %d outputs", len(k.args[2].values), w.shape[0])
		}
		c.affine(c.filled(1), slices.Clone(k.args[2].values))
	}
	return nil
}

func (c *chain) filled(x float64) []float64 { return slices.Repeat([]float64{x}, c.shape.size()) }

func (c *chain) arithmetic(k call) error {
	if k.signal > 1 || !k.has(1-k.signal) {
		return errOperands
	}
	values, result, err := k.args[1-k.signal].broadcast(c.shape)
	if err != nil {
		return err
	}
	c.shape = result
	switch {
	case k.op == "Add":
		c.affine(c.filled(1), values)
	case k.op == "Mul":
		c.affine(values, c.filled(0))
	case k.op == "Sub" && k.signal == 1:
		c.affine(c.filled(-1), values)
	case k.op == "Sub":
		for i := range values {
			values[i] = -values[i]
		}
		c.affine(c.filled(1), values)
	default:
		for i := range values {
			values[i] = 1 / values[i]
		}
		c.affine(values, c.filled(0))
	}
	return nil
}

// clip takes its bounds from attributes before opset 11, and from inputs since.
func (c *chain) clip(k call) error {
	bounds := [2]float64{k.float("min", math.Inf(-1)), k.float("max", math.Inf(1))}
	for i := range bounds {
		if k.has(i + 1) {
			bounds[i] = k.args[i+1].values[0]
			if len(k.args[i+1].values) != 1 {
				return errors.New("its bounds must be single numbers")
			}
		}
	}
	low, high := bounds[0], bounds[1]
	if !(low <= high) {
		return fmt.Errorf("its bounds %v and %v cross", low, high)
	}
	c.add(&step{f: func(x float64) float64 { return min(max(x, low), high) }})
	return nil
}

// pair handles Min, Max, Pow and PRelu with a constant, which may differ for each entry.
func (c *chain) pair(k call) error {
	if len(k.args) != 2 || !k.has(1-k.signal) {
		return errOperands
	}
	bounds, result, err := k.args[1-k.signal].broadcast(c.shape)
	if err == nil {
		c.shape = result
		c.add(&step{pick: arithmetic[k.op], offset: bounds})
	}
	return err
}

func (c *chain) negate(call) error {
	c.affine(c.filled(-1), c.filled(0))
	return nil
}

// normalise handles BatchNormalization after training, which is constant arithmetic.
func (c *chain) normalise(k call) error {
	for i := 1; i <= 4; i++ {
		if !k.has(i) || len(k.args[i].values) != c.shape.size() || k.int("training_mode", 0) != 0 {
			return errors.New("it must have fixed statistics for each value\nhint: export the model in evaluation mode")
		}
	}
	scale, offset := slices.Clone(k.args[1].values), slices.Clone(k.args[2].values)
	for i, variance := range k.args[4].values {
		scale[i] /= math.Sqrt(variance + k.float("epsilon", 1e-5))
		offset[i] -= scale[i] * k.args[3].values[i]
	}
	c.affine(scale, offset)
	return nil
}

// rearrange handles the operators that change only the shape.
func (c *chain) rearrange(k call) error {
	to, err := reshapers[k.op](c.shape, k)
	switch {
	case err != nil:
		return err
	case to.size() != c.shape.size() || (k.op == "Transpose" && !c.shape.isVector()):
		return fmt.Errorf("it repeats or reorders values of shape %v", c.shape)
	case k.op == "Cast" && !c.survivesCast(k):
		return errors.New("it rounds the signal, and only a Cast to a float is supported")
	}
	c.shape = to
	return nil
}

func (c *chain) survivesCast(k call) bool {
	to := k.int("to", 0)
	return isFloat(to) || (isInteger(to) && c.choices[k.inputs[0]])
}

func (c *chain) slice(k call) error {
	to, first, err := sliced(c.shape, k)
	if err == nil {
		err = c.keep(first, first+to.size(), c.shape.size())
	}
	c.shape = to
	return err
}

// split keeps the part that is being computed.
func (c *chain) split(k call) error {
	axis, err := c.shape.axis(k.int("axis", 0), 0)
	if err != nil {
		return err
	}
	length, sizes := int64(c.shape[axis]), k.attributes["split"].ints
	if k.has(1) {
		sizes = k.args[1].ints()
	}
	if sizes == nil {
		parts := int64(len(k.outputs))
		each := (length + parts - 1) / parts
		sizes = append(slices.Repeat([]int64{each}, int(parts-1)), length-each*(parts-1))
	}
	part := slices.Index(k.outputs, k.output)
	var first, total int64
	for i, size := range sizes {
		if i == part {
			first = total
		}
		total += size
	}
	if len(sizes) != len(k.outputs) || slices.Min(sizes) < 1 || slices.Max(sizes) > length || total != length || int(length) != c.shape.size() {
		return fmt.Errorf("values of shape %v cannot be split into %d such parts along axis %d", c.shape, len(k.outputs), axis)
	}
	c.shape = slices.Clone(c.shape)
	c.shape[axis] = int(sizes[part])
	return c.keep(int(first), int(first+sizes[part]), int(length))
}
