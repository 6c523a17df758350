package onnx

import (
	"errors"
	"fmt"
	"slices"
)

// reshapers gives the shape that an operator makes of another, for the signal and
// for constants alike.
var reshapers = map[string]func(shape, call) (shape, error){
	"Identity": unchanged, "Cast": unchanged, "Flatten": flattened, "Reshape": reshaped,
	"Squeeze": squeezed, "Unsqueeze": unsqueezed, "Expand": expanded, "Transpose": transposed,
}

// isVector reports whether all values lie along one axis.
func (s shape) isVector() bool { return s.size() == 1 || slices.Contains(s, s.size()) }

// axis checks an axis, which may count from the end and lie so far beyond it.
func (s shape) axis(axis int64, beyond int) (int, error) {
	at := axis
	if at < 0 {
		at += int64(len(s))
	}
	if at < 0 || at >= int64(len(s)+beyond) {
		return 0, fmt.Errorf("values of shape %v have no axis %d", s, axis)
	}
	return int(at), nil
}

// list reads integers that later opsets give as input i, and earlier ones by name.
func (k call) list(i int, name string) []int64 {
	if k.has(i) {
		return k.args[i].ints()
	}
	return k.attributes[name].ints
}

func unchanged(from shape, _ call) (shape, error) { return from, nil }

func flattened(from shape, k call) (shape, error) {
	axis, err := from.axis(k.int("axis", 1), 1)
	return shape{from[:axis].size(), from[axis:].size()}, err
}

// reshaped reads a new shape, in which 0 keeps a dimension and −1 takes the rest.
func reshaped(from shape, k call) (shape, error) {
	if !k.has(1) {
		return nil, errOperands
	}
	dims := k.args[1].ints()
	for i := range min(len(dims), len(from)) {
		if dims[i] == 0 {
			dims[i] = int64(from[i])
		}
	}
	free := slices.Index(dims, -1)
	if free >= 0 {
		dims[free] = 1
	}
	to, err := newShape(dims)
	if err != nil {
		return nil, err
	}
	if free >= 0 {
		to[free] = from.size() / to.size()
	}
	if to.size() != from.size() {
		return nil, fmt.Errorf("values of shape %v do not fill the shape %v", from, k.args[1].values)
	}
	return to, nil
}

func squeezed(from shape, k call) (shape, error) {
	axes, to := k.list(1, "axes"), slices.Clone(from)
	if axes == nil {
		return slices.DeleteFunc(to, func(d int) bool { return d == 1 }), nil
	}
	for _, a := range axes {
		axis, err := from.axis(a, 0)
		if err != nil || from[axis] != 1 {
			return nil, fmt.Errorf("values of shape %v have no axis %d of length 1", from, a)
		}
		to[axis] = 0
	}
	return slices.DeleteFunc(to, func(d int) bool { return d == 0 }), nil
}

func unsqueezed(from shape, k call) (shape, error) {
	axes := k.list(1, "axes")
	if len(from)+len(axes) > maxRank {
		return nil, fmt.Errorf("it gives more than %d dimensions", maxRank)
	}
	to := make(shape, len(from)+len(axes))
	for _, a := range axes {
		axis, err := to.axis(a, 0)
		if err != nil || to[axis] == 1 {
			return nil, fmt.Errorf("values of shape %v cannot gain the axes %v", from, axes)
		}
		to[axis] = 1
	}
	for i := range to {
		if to[i] == 0 {
			to[i], from = from[0], from[1:]
		}
	}
	return to, nil
}

func expanded(from shape, k call) (shape, error) {
	if !k.has(1) {
		return nil, errOperands
	}
	to, err := newShape(k.args[1].ints())
	if err != nil {
		return nil, err
	}
	return joined(from, to)
}

// joined returns the shape to which two others broadcast.
func joined(a, b shape) (shape, error) {
	dims := slices.Repeat([]int64{1}, max(len(a), len(b)))
	for _, s := range []shape{a, b} {
		for i, d := range s {
			at := len(dims) - len(s) + i
			if d != 1 && dims[at] != 1 && dims[at] != int64(d) {
				return nil, fmt.Errorf("the shapes %v and %v do not fit each other", a, b)
			}
			dims[at] = max(dims[at], int64(d))
		}
	}
	return newShape(dims)
}

func transposed(from shape, k call) (shape, error) {
	order, to := k.attributes["perm"].ints, slices.Clone(from)
	if order == nil {
		slices.Reverse(to)
		return to, nil
	}
	for i := range to {
		at := slices.Index(order, int64(i))
		if at < 0 || len(order) != len(to) {
			return nil, fmt.Errorf("%v is no order of the axes of shape %v", order, from)
		}
		to[at] = from[i]
	}
	return to, nil
}

// sliced returns the shape of a slice of a vector, and where it starts.
func sliced(from shape, k call) (to shape, first int, err error) {
	starts, ends, axes := k.list(1, "starts"), k.list(2, "ends"), k.list(3, "axes")
	errSlice := errors.New("only one unbroken, non-empty part of a vector can be taken")
	if !from.isVector() || len(ends) != len(starts) || (axes != nil && len(axes) != len(starts)) ||
		slices.ContainsFunc(k.list(4, "steps"), func(step int64) bool { return step != 1 }) {
		return nil, 0, errSlice
	}
	to = slices.Clone(from)
	for i := range starts {
		named := int64(i)
		if axes != nil {
			named = axes[i]
		}
		axis, err := from.axis(named, 0)
		if err != nil {
			return nil, 0, err
		}
		place := func(at int64) int {
			if at < 0 {
				at += int64(from[axis])
			}
			return int(min(max(at, 0), int64(from[axis])))
		}
		if to[axis] = place(ends[i]) - place(starts[i]); to[axis] < 1 {
			return nil, 0, errSlice
		} else if from[axis] > 1 {
			first = place(starts[i])
		}
	}
	return to, first, nil
}
