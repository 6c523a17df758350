package onnx

import (
	"errors"
	"fmt"
	"slices"
)

// This file joins branches, such as the observations of several sensors, the heads
// of several actions, or the factors of an activation that is written out.

var errBranches = errors.New("the graph branches, and joins again after different numbers of layers, as in a skip connection")

// seal keeps later folding from changing what has been built, so that branches can
// share it.
func (f *folder) seal() {
	f.add(&step{whole: func(x []float64) []float64 { return x }})
}

// join makes the network give its own result and then b's. Layers that the two
// share stay single, and the others lie side by side in one matrix.
func (f *folder) join(b Network) error {
	a := f.network
	if len(a.Layers) != len(b.Layers) {
		return errBranches
	}
	if err := errors.Join(a.checkFinite(), b.checkFinite()); err != nil {
		return err
	}
	shared := true // so far, both work on one vector
	merge := func(x, y Activation, last bool) Activation {
		if shared && !last && slices.Equal(x.steps, y.steps) {
			return x
		}
		shared = false
		return sideBySide(x, y)
	}
	out := Network{Inputs: a.Inputs, Before: merge(a.Before, b.Before, len(a.Layers) == 0)}
	cost := out.Before.cost()
	for i, x := range a.Layers {
		y, l := b.Layers[i], x
		if !shared || &x.Bias[0] != &y.Bias[0] {
			var err error
			if l, err = f.stack(x, y, shared); err != nil {
				return err
			}
			shared = false
			x.Then, y.Then = x.Then.on(0, len(x.Bias)), y.Then.on(len(x.Bias), len(l.Bias))
		}
		l.Then = merge(x.Then, y.Then, i == len(a.Layers)-1)
		out.Layers = append(out.Layers, l)
		cost += l.Then.cost()
	}
	if cost > 2*maxEntries {
		return errTangled
	}
	f.network = out
	return nil
}

var errTangled = errors.New("the graph branches too often")

// stack puts b's rows below a's, and in columns of their own unless the two take
// the same vector.
func (f *folder) stack(a, b Layer, sameInput bool) (Layer, error) {
	l := Layer{Bias: slices.Concat(a.Bias, b.Bias)}
	var left, right []float64
	if !sameInput {
		left, right = make([]float64, len(a.Weights[0])), make([]float64, len(b.Weights[0]))
	}
	width := len(a.Weights[0]) + len(right)
	f.copied += len(l.Bias) * width
	if max(len(l.Bias), width) > maxWidth || f.copied > maxNumbers {
		return l, errTooLarge
	}
	for _, row := range a.Weights {
		l.Weights = append(l.Weights, slices.Concat(row, right))
	}
	for _, row := range b.Weights {
		l.Weights = append(l.Weights, slices.Concat(left, row))
	}
	return l, nil
}

// joinWith is join for a value of the graph.
func (c *chain) joinWith(name string) error {
	for _, n := range []Network{c.network, c.branches[name]} {
		for _, l := range n.Layers {
			c.work += int64(len(l.Weights) * len(l.Weights[0])) // to check them
		}
	}
	if c.work > 2*maxWork {
		return errTangled
	}
	return c.join(c.branches[name])
}

// concatenate handles a Concat of values that depend on the input.
func (c *chain) concatenate(k call) error {
	if len(k.inputs) == 1 {
		return nil
	}
	axis, err := c.shape.axis(k.int("axis", 0), 0)
	if err != nil {
		return err
	}
	length := 0
	for i, name := range k.inputs {
		part, varies := c.passed[name]
		if !varies || len(part) != len(c.shape) || part[axis] != part.size() {
			return errors.New("it can only join vectors that depend on the model's input, end to end")
		}
		length += part.size()
		if length > maxWidth {
			return fmt.Errorf("it gives more values than the limit of %d", maxWidth)
		}
		if i > 0 {
			if err := c.joinWith(name); err != nil {
				return err
			}
		}
	}
	c.shape = slices.Clone(c.shape)
	c.shape[axis] = length
	return nil
}

// combineBranches handles arithmetic on two values that both depend on the input.
func (c *chain) combineBranches(k call) error {
	if len(k.inputs) != 2 {
		return errOperands
	}
	other := c.passed[k.inputs[1]]
	result, err := joined(c.shape, other)
	if err != nil {
		return err
	}
	m, n, size := c.shape.size(), other.size(), result.size()
	if (m != 1 && m != size) || (n != 1 && n != size) {
		return fmt.Errorf("it repeats values of the shapes %v and %v", c.shape, other)
	}
	if err := c.joinWith(k.inputs[1]); err != nil {
		return err
	}
	f := arithmetic[k.op]
	c.shape = result
	c.add(&step{whole: func(x []float64) []float64 {
		out := make([]float64, size)
		for i := range out {
			out[i] = f(x[i%m], x[m+i%n])
		}
		return out
	}})
	return nil
}
