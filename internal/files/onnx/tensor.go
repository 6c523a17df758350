package onnx

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/veriloop/veriloop/internal/files/array"
)

var errTooLarge = fmt.Errorf("the model has more weights than the limit of %d", maxNumbers)

// A shape gives a tensor's dimensions; the last varies fastest.
type shape []int

func (s shape) size() int {
	n := 1
	for _, d := range s {
		n *= d
	}
	return n
}

// newShape checks dimensions from the file, so that size cannot overflow.
func newShape(dims []int64) (shape, error) {
	if len(dims) > maxRank {
		return nil, fmt.Errorf("it has more than %d dimensions", maxRank)
	}
	s := shape{}
	for _, d := range dims {
		if d < 1 {
			return nil, fmt.Errorf("its shape %v is empty", dims)
		} else if d > int64(maxNumbers/s.size()) {
			return nil, errTooLarge
		}
		s = append(s, int(d))
	}
	return s, nil
}

// A tensor is a constant.
type tensor struct {
	shape  shape
	values []float64
	whole  bool // its elements are integers
}

// isFloat reports whether a type of element is a float.
func isFloat(kind int64) bool { return slices.Contains([]int64{1, 10, 11, 16}, kind) }

// isInteger reports whether a type of element is int32 or int64.
func isInteger(kind int64) bool { return kind == 6 || kind == 7 }

const boolean = 9

// The types of element, by their number in the file: their bytes in raw_data,
// and their value.
var elements = map[uint64]struct {
	bytes int
	value func(bits uint64) float64
}{
	1:  {4, asFloat32},
	6:  {4, func(bits uint64) float64 { return float64(int32(bits)) }},
	7:  {8, func(bits uint64) float64 { return float64(int64(bits)) }},
	9:  {1, func(bits uint64) float64 { return truth(bits != 0) }},
	10: {2, func(bits uint64) float64 { return array.Half(uint16(bits)) }},
	11: {8, math.Float64frombits},
	16: {2, func(bits uint64) float64 { return asFloat32(bits << 16) }},
}

func decodeTensor(message []byte, weights *store) (t tensor, err error) {
	var dims, words []int64
	var raw []byte
	var kind uint64
	external, place := false, map[string]string{}
	err = each(message, func(f field) error {
		switch f.id {
		case 1:
			return appendNumbers(&dims, f, protowire.VarintType, asInt, maxRank)
		case 2:
			kind = f.number
		case 4:
			return appendNumbers(&words, f, protowire.Fixed32Type, asInt, maxNumbers)
		case 5, 7:
			return appendNumbers(&words, f, protowire.VarintType, asInt, maxNumbers)
		case 10:
			return appendNumbers(&words, f, protowire.Fixed64Type, asInt, maxNumbers)
		case 9:
			raw = f.bytes
		case 13:
			key, err1 := find(f.bytes, 1)
			value, err2 := find(f.bytes, 2)
			if slices.Contains([]string{"location", "offset", "length"}, string(key)) {
				place[string(key)] = string(value)
			}
			return cmp.Or(err1, err2)
		case 14:
			external = f.number == 1
		}
		return nil
	})
	if err != nil {
		return t, err
	}
	if t.shape, err = newShape(dims); err != nil {
		return t, err
	}
	element, known := elements[kind]
	if !known {
		return t, fmt.Errorf("its elements are of ONNX type %d, and only floats, int32, int64 and bool are read\nhint: export the model without quantisation", kind)
	}
	if external {
		if raw, err = weights.read(place, t.shape.size()*element.bytes); err != nil {
			return t, err
		}
	}
	if len(raw) == t.shape.size()*element.bytes {
		words = make([]int64, t.shape.size())
		for i, b := range raw {
			words[i/element.bytes] |= int64(b) << (8 * (i % element.bytes))
		}
	}
	if len(words) != t.shape.size() {
		return t, fmt.Errorf("its data do not fill its shape %v", t.shape)
	}
	t.values, t.whole = make([]float64, len(words)), !isFloat(int64(kind))
	for i, w := range words {
		t.values[i] = element.value(uint64(w))
	}
	return t, nil
}

// broadcast repeats t's values to fill a shape, which it returns with any leading
// dimensions of 1 that t adds.
func (t tensor) broadcast(to shape) ([]float64, shape, error) {
	rank := max(len(t.shape), len(to))
	widen := func(s shape) shape { return slices.Concat(slices.Repeat(shape{1}, rank-len(s)), s) }
	from, result := widen(t.shape), widen(to)
	for d := range rank {
		if from[d] != 1 && from[d] != result[d] {
			return nil, nil, fmt.Errorf("a constant of shape %v does not fit values of shape %v", t.shape, to)
		}
	}
	values := make([]float64, result.size())
	for i := range values {
		at, stride := 0, 1
		for d, rest := rank-1, i; d >= 0; d, rest = d-1, rest/result[d] {
			at += rest % result[d] % from[d] * stride
			stride *= from[d]
		}
		values[i] = t.values[at]
	}
	return values, result, nil
}

// rows returns a matrix, or its transpose, times a factor.
func (t tensor) rows(transpose bool, factor float64) [][]float64 {
	height, width, down, across := t.shape[0], t.shape[1], t.shape[1], 1
	if transpose {
		height, width, down, across = width, height, across, down
	}
	rows := make([][]float64, height)
	for i := range rows {
		rows[i] = make([]float64, width)
		for j := range rows[i] {
			rows[i][j] = factor * t.values[i*down+j*across]
		}
	}
	return rows
}

func (t tensor) ints() []int64 {
	out := make([]int64, len(t.values))
	for i, x := range t.values {
		out[i] = int64(min(max(x, -1<<62), 1<<62)) // "to the end" is written as 2⁶³ − 1
	}
	return out
}
