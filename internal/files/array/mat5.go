package array

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"
)

// MATLAB's versions 5 to 7 share one format: a header, and then elements, each of
// a type and a length. A matrix is an element whose content is elements again.
const mat5Header = 128

// The types of element.
const (
	miInt8       = 1
	miUint8      = 2
	miInt16      = 3
	miUint16     = 4
	miInt32      = 5
	miUint32     = 6
	miSingle     = 7
	miDouble     = 9
	miInt64      = 12
	miUint64     = 13
	miMatrix     = 14
	miCompressed = 15
)

// The classes of matrix. Those from mxSparse to mxUint64 are numbers.
const (
	mxStruct = 2
	mxSparse = 5
	mxUint64 = 15
	mxOpaque = 17

	complexFlag = 0x800
)

var errNotNumbers = errors.New("is no matrix of numbers\nhint: save plain matrices; for a model, first [A, B, C, D] = ssdata(sys)")

func isMAT5(data []byte) bool {
	return len(data) >= mat5Header && slices.Contains([]string{"\x00\x01IM", "\x01\x00MI"}, string(data[mat5Header-4:mat5Header]))
}

type element struct {
	kind uint32
	data []byte
}

type matReader struct {
	order     binary.ByteOrder
	values    budget
	variables []Variable
}

func decodeMAT5(data []byte) ([]Variable, error) {
	r := matReader{order: binary.LittleEndian, values: MaxValues}
	if data[mat5Header-1] == 'I' {
		r.order = binary.BigEndian
	}
	elements, err := r.split(data[mat5Header:])
	room := maxInflated
	for _, e := range elements {
		if e.kind == miCompressed {
			if e, err = r.unpack(e.data, &room); err != nil {
				return nil, err
			}
		}
		if err := r.matrix(e, "", 0); err != nil {
			return nil, err
		}
	}
	return r.variables, err
}

func (r *matReader) unpack(packed []byte, room *int) (element, error) {
	z, err := zlib.NewReader(bytes.NewReader(packed))
	if err != nil {
		return element{}, errCutShort
	}
	data, err := inflate(z, room)
	if err != nil {
		return element{}, err
	}
	if inner, err := r.split(data); err == nil && len(inner) == 1 {
		return inner[0], nil
	}
	return element{}, errCutShort
}

// split cuts data into elements. It stops past the limit on variables.
func (r *matReader) split(data []byte) (elements []element, _ error) {
	for len(data) >= 8 && len(elements) <= maxVariables {
		kind, length, start := r.order.Uint32(data), int64(r.order.Uint32(data[4:])), int64(8)
		next := start + (length+7)&^7
		if kind>>16 != 0 { // up to four bytes share eight with their tag
			kind, length, start, next = kind&0xffff, int64(kind>>16), 4, 8
		} else if kind == miCompressed {
			next = start + length
		}
		if start+length > min(next, int64(len(data))) {
			return nil, errCutShort
		}
		elements, data = append(elements, element{kind, data[start : start+length]}), data[min(next, int64(len(data))):]
	}
	return elements, nil
}

// matrix adds a variable, or one for each field of a structure. A field's name is
// given, since only its parent stores it.
func (r *matReader) matrix(e element, name string, depth int) error {
	const deepest = 8
	if e.kind == miMatrix && len(e.data) == 0 { // an empty field
		return nil
	}
	parts, err := r.split(e.data)
	if err != nil || e.kind != miMatrix || len(parts) < 3 || len(parts[0].data) < 4 {
		return errCutShort
	}
	flags := r.order.Uint32(parts[0].data)
	class, dimensions := flags&0xff, r.integers(parts[1], 32)
	if class == mxOpaque { // an object has no dimensions before its name
		name += string(parts[1].data)
	} else {
		name += string(parts[2].data)
	}
	v := Variable{Name: name}
	switch parts = parts[3:]; {
	case name == "" || len(r.variables) > maxVariables: // MATLAB's own store of objects has no name
		return nil
	case class == mxStruct && slices.Equal(dimensions, []int{1, 1}) && depth < deepest:
		return r.fields(parts, name, depth)
	case class < mxSparse || class > mxUint64:
		v.Err = errNotNumbers
	case flags&complexFlag != 0:
		v.Err = errComplex
	default:
		v.Array, v.Err = r.content(parts, dimensions, class == mxSparse)
	}
	if errors.Is(v.Err, errCutShort) {
		return v.Err
	}
	r.variables = append(r.variables, v)
	return nil
}

func (r *matReader) fields(parts []element, parent string, depth int) error {
	const longestName = 4096
	if len(parts) < 2 {
		return errCutShort
	}
	length, names := r.integers(parts[0], 1), parts[1].data
	for _, field := range parts[2:] {
		if len(length) != 1 || length[0] < 1 || length[0] > min(len(names), longestName) || len(parent) > longestName {
			return errCutShort
		}
		name, _, _ := strings.Cut(string(names[:length[0]]), "\x00")
		if err := r.matrix(field, parent+"."+name, depth+1); err != nil {
			return err
		}
		names = names[length[0]:]
	}
	return nil
}

func (r *matReader) content(parts []element, dimensions []int, sparse bool) (Array, error) {
	if len(dimensions) < 2 || len(parts) == 0 || (sparse && len(parts) < 3) {
		return Array{}, errCutShort
	}
	rows, cols, err := r.values.take(dimensions...)
	if err != nil {
		return Array{}, err
	} else if !sparse {
		return fromColumns(rows, cols, numbers(r.order, parts[0], rows*cols+1))
	}
	// Column j has the entries from starts[j] up to starts[j+1].
	rowOf, starts, entries := r.integers(parts[0], rows*cols), r.integers(parts[1], cols+1), numbers(r.order, parts[2], rows*cols)
	if len(starts) != cols+1 || !slices.IsSorted(starts) || starts[0] != 0 || starts[cols] > min(len(rowOf), len(entries)) {
		return Array{}, errCutShort
	}
	a := Array{rows, cols, make([]float64, rows*cols)}
	for j := range cols {
		for k := starts[j]; k < starts[j+1]; k++ {
			if rowOf[k] < 0 || rowOf[k] >= rows {
				return Array{}, errCutShort
			}
			a.Values[rowOf[k]*cols+j] = entries[k]
		}
	}
	return a, nil
}

func (r *matReader) integers(e element, most int) (out []int) {
	if e.kind != miInt32 && e.kind != miUint32 {
		return nil
	}
	for i := range min(len(e.data)/4, most) {
		out = append(out, int(int32(r.order.Uint32(e.data[4*i:]))))
	}
	return out
}

var elementSize = map[uint32]int{miInt8: 1, miUint8: 1, miInt16: 2, miUint16: 2, miInt32: 4, miUint32: 4, miSingle: 4, miDouble: 8, miInt64: 8, miUint64: 8}

// numbers reads no more than most values. MATLAB stores whole numbers in the
// smallest type that holds them, whatever the class.
func numbers(order binary.ByteOrder, e element, most int) []float64 {
	size := elementSize[e.kind]
	if size == 0 {
		return nil
	}
	values := make([]float64, min(len(e.data)/size, most))
	for i := range values {
		switch b := e.data[i*size:]; e.kind {
		case miInt8:
			values[i] = float64(int8(b[0]))
		case miUint8:
			values[i] = float64(b[0])
		case miInt16:
			values[i] = float64(int16(order.Uint16(b)))
		case miUint16:
			values[i] = float64(order.Uint16(b))
		case miInt32:
			values[i] = float64(int32(order.Uint32(b)))
		case miUint32:
			values[i] = float64(order.Uint32(b))
		case miInt64:
			values[i] = float64(int64(order.Uint64(b)))
		case miUint64:
			values[i] = float64(order.Uint64(b))
		case miSingle:
			values[i] = float64(math.Float32frombits(order.Uint32(b)))
		default:
			values[i] = math.Float64frombits(order.Uint64(b))
		}
	}
	return values
}
