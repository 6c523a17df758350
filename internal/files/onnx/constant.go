package onnx

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// This file computes the nodes whose inputs are all constant. Exporters leave many
// of them, mostly to work out shapes.

var (
	arithmetic = map[string]func(a, b float64) float64{
		"Add": func(a, b float64) float64 { return a + b }, "Sub": func(a, b float64) float64 { return a - b },
		"Mul": func(a, b float64) float64 { return a * b }, "Div": func(a, b float64) float64 { return a / b },
		"Min": math.Min, "Max": math.Max, "Pow": math.Pow,
		"PRelu": func(x, slope float64) float64 { return max(x, 0) + slope*min(x, 0) },
	}
	builders = map[string]func(call) (tensor, error){
		"Constant": literal, "ConstantOfShape": filledShape, "Shape": dimensions, "Gather": gather, "Concat": concatenate, "Slice": part,
		"Equal": equal, "Where": where,
	}
)

// folds reports whether an operator can be computed on constants.
func folds(op string) bool {
	return arithmetic[op] != nil || functions[op] != nil || builders[op] != nil || reshapers[op] != nil
}

func evaluate(k call) (tensor, error) {
	switch {
	case !folds(k.op):
		return tensor{}, errors.New("it works on constants alone\nhint: export the model with constant folding")
	case k.op != "Constant" && k.op != "Shape" && !k.has(0):
		return tensor{}, errOperands
	case builders[k.op] != nil:
		return builders[k.op](k)
	case reshapers[k.op] != nil:
		return rearranged(k)
	case functions[k.op] != nil:
		return k.args[0].mapped(functions[k.op]), nil
	}
	return combine(k, arithmetic[k.op])
}

func (t tensor) mapped(f func(float64) float64) tensor {
	t.values = slices.Clone(t.values)
	for i, x := range t.values {
		t.values[i] = f(x)
	}
	return t
}

func combine(k call, f func(a, b float64) float64) (t tensor, err error) {
	if len(k.args) != 2 || !k.has(1) {
		return t, errOperands
	}
	if t.shape, err = joined(k.args[0].shape, k.args[1].shape); err != nil {
		return t, err
	}
	a, _, _ := k.args[0].broadcast(t.shape) // both fit what they were joined to
	b, _, _ := k.args[1].broadcast(t.shape)
	for i := range a {
		a[i] = f(a[i], b[i])
	}
	t.values, t.whole = a, k.args[0].whole
	if t.whole {
		t = t.mapped(math.Trunc)
	}
	return t, nil
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func equal(k call) (tensor, error) {
	return combine(k, func(a, b float64) float64 { return truth(a == b) })
}

func where(k call) (t tensor, err error) {
	if len(k.args) != 3 || !k.has(1) || !k.has(2) {
		return t, errOperands
	}
	for _, arg := range k.args {
		if t.shape, err = joined(t.shape, arg.shape); err != nil {
			return t, err
		}
	}
	var filled [3][]float64
	for i, arg := range k.args {
		filled[i], _, _ = arg.broadcast(t.shape) // each fits what it was joined to
	}
	t.values, t.whole = filled[2], k.args[1].whole
	for i, holds := range filled[0] {
		if holds != 0 {
			t.values[i] = filled[1][i]
		}
	}
	return t, nil
}

// cast refuses the narrow integers, in which a value could wrap round.
func (t tensor) cast(to int64) (tensor, error) {
	t.whole = !isFloat(to)
	switch {
	case isFloat(to):
		return t, nil
	case to == boolean:
		return t.mapped(func(x float64) float64 { return truth(x != 0) }), nil
	case isInteger(to):
		return t.mapped(math.Trunc), nil
	}
	return t, fmt.Errorf("it casts to ONNX type %d, and only floats, int32, int64 and bool are supported", to)
}

func rearranged(k call) (tensor, error) {
	t := k.args[0]
	to, err := reshapers[k.op](t.shape, k)
	switch order := k.attributes["perm"].ints; {
	case err != nil:
	case k.op == "Cast":
		t, err = t.cast(k.int("to", 0))
	case k.op == "Expand":
		t.values, _, err = t.broadcast(to)
	case k.op != "Transpose" || t.shape.isVector() || (order != nil && slices.IsSorted(order)):
	case len(t.shape) == 2:
		t.values = slices.Concat(t.rows(true, 1)...)
	default:
		err = fmt.Errorf("only a matrix can be transposed, not the shape %v", t.shape)
	}
	t.shape = to
	return t, err
}

func literal(k call) (tensor, error) {
	if a := k.attributes["value"]; a.tensor != nil {
		return decodeTensor(a.tensor, k.weights)
	}
	t := tensor{values: slices.Concat(k.attributes["value_float"].floats, k.attributes["value_floats"].floats)}
	for _, i := range slices.Concat(k.attributes["value_int"].ints, k.attributes["value_ints"].ints) {
		t.values, t.whole = append(t.values, float64(i)), true
	}
	if len(t.values) == 0 {
		return t, errors.New("it holds no numbers")
	}
	if k.attributes["value_floats"].floats != nil || k.attributes["value_ints"].ints != nil || len(t.values) > 1 {
		t.shape = shape{len(t.values)}
	}
	return t, nil
}

func filledShape(k call) (t tensor, err error) {
	t.values = []float64{0}
	if k.attributes["value"].tensor != nil {
		if t, err = literal(k); err != nil {
			return t, err
		}
	}
	if t.shape, err = newShape(k.args[0].ints()); err == nil {
		t.values = slices.Repeat(t.values[:1], t.shape.size())
	}
	return t, err
}

func dimensions(k call) (t tensor, err error) {
	if len(k.args) == 0 {
		return t, errOperands
	}
	from := k.args[0].shape
	first, err1 := from.axis(k.int("start", 0), 0)
	end, err2 := from.axis(min(k.int("end", maxRank), int64(len(from))), 1)
	if err1 != nil || err2 != nil || end <= first {
		return t, fmt.Errorf("it takes no dimension of the shape %v", from)
	}
	for _, d := range from[first:end] {
		t.values = append(t.values, float64(d))
	}
	t.shape, t.whole = shape{len(t.values)}, true
	return t, nil
}

var errList = errors.New("on constants it is supported only for lists")

func gather(k call) (tensor, error) {
	from := k.args[0]
	if !k.has(1) || len(from.shape) != 1 {
		return tensor{}, errList
	}
	t := tensor{shape: k.args[1].shape, whole: from.whole}
	for _, i := range k.args[1].ints() {
		if n := int64(len(from.values)); i < -n || i >= n {
			return t, fmt.Errorf("a list of %d has no entry %d", n, i)
		} else if i < 0 {
			i += n
		}
		t.values = append(t.values, from.values[i])
	}
	return t, nil
}

func concatenate(k call) (tensor, error) {
	t := tensor{whole: k.args[0].whole}
	for _, list := range k.args {
		if len(list.shape) != 1 {
			return t, errList
		}
		t.values = append(t.values, list.values...)
	}
	t.shape = shape{len(t.values)}
	return t, nil
}

func part(k call) (tensor, error) {
	t := k.args[0]
	to, first, err := sliced(t.shape, k)
	if err == nil {
		t.shape, t.values = to, t.values[first:][:to.size()]
	}
	return t, err
}
