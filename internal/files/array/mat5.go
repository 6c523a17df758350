package array

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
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

	half = 100 // numpy's float of 16 bits, which MATLAB does not write
)

// The classes of matrix. Those from mxSparse to mxUint64 are numbers.
const (
	mxStruct = 2
	mxSparse = 5
	mxUint64 = 15
	mxOpaque = 17

	logicalFlag = 0x200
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
	if err != nil {
		return nil, err
	}
	room := maxInflated
	for _, e := range elements {
		var err error
		if e.kind == miCompressed {
			e, err = r.unpack(e.data, &room)
		}
		if err != nil {
			r.variables = append(r.variables, Variable{Name: r.nameIn(e), Err: unreadable(err)})
		} else {
			r.matrix(e, "", 0)
		}
	}
	return r.variables, nil
}

// unpack returns a compressed element. With an error it returns what it can of the
// start, which has the name. One that is too large takes no room from the others.
func (r *matReader) unpack(packed []byte, room *int) (element, error) {
	const enoughForName = 256
	var tag [8]byte
	z, err := zlib.NewReader(bytes.NewReader(packed))
	if err == nil {
		_, err = io.ReadFull(z, tag[:])
	}
	if err != nil {
		return element{}, errCutShort
	}
	e, length := element{kind: r.order.Uint32(tag[:])}, int64(r.order.Uint32(tag[4:]))
	if length > int64(*room) {
		e.data, _ = inflate(z, new(enoughForName))
		return e, errInflated
	}
	e.data, err = inflate(z, room)
	e.data = e.data[:min(length, int64(len(e.data)))] // Octave may claim more than it writes
	return e, err
}

// nameIn returns a matrix's name, however damaged what follows it is.
func (r *matReader) nameIn(e element) string {
	parts, _ := r.split(e.data)
	if len(parts) < 3 || len(parts[0].data) < 4 {
		return ""
	}
	if r.order.Uint32(parts[0].data)&0xff == mxOpaque { // an object has no dimensions before its name
		return string(parts[1].data)
	}
	return string(parts[2].data)
}

// split cuts data into elements. It stops past the limit on variables, and with an
// error it returns those before the fault.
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
			return elements, errCutShort
		}
		elements, data = append(elements, element{kind, data[start : start+length]}), data[min(next, int64(len(data))):]
	}
	return elements, nil
}

// matrix adds a variable, or one for each field of a structure. A field's name is
// given, since only its parent stores it. A fault is that variable's alone.
func (r *matReader) matrix(e element, field string, depth int) {
	const deepest = 8
	if (e.kind == miMatrix && len(e.data) == 0) || len(r.variables) > maxVariables { // a field may be empty
		return
	}
	v := Variable{Name: field + r.nameIn(e)}
	parts, err := r.split(e.data)
	if err != nil || e.kind != miMatrix || len(parts) < 3 || len(parts[0].data) < 4 {
		v.Err = unreadable(errCutShort)
		r.variables = append(r.variables, v)
		return
	}
	flags := r.order.Uint32(parts[0].data)
	class, dimensions, content := flags&0xff, r.integers(parts[1], 32), parts[3:]
	switch {
	case v.Name == "": // MATLAB's own store of objects
		return
	case class == mxStruct && slices.Equal(dimensions, []int{1, 1}) && depth < deepest:
		v.Err = r.fields(content, v.Name, depth)
		if v.Err == nil {
			return
		}
	case class < mxSparse || class > mxUint64:
		v.Err = errNotNumbers
	case flags&complexFlag != 0:
		v.Err = errComplex
	default:
		v.Array, v.Err = r.content(content, dimensions, flags)
	}
	if errors.Is(v.Err, errCutShort) {
		v.Err = unreadable(v.Err)
	}
	r.variables = append(r.variables, v)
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
		r.matrix(field, parent+"."+name, depth+1)
		names = names[length[0]:]
	}
	return nil
}

func (r *matReader) content(parts []element, dimensions []int, flags uint32) (Array, error) {
	sparse := flags&0xff == mxSparse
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
	if flags&logicalFlag != 0 { // MATLAB writes a byte for each, and calls them doubles
		entries = slices.Repeat([]float64{1}, len(rowOf))
	}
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

var elementSize = map[uint32]int{miInt8: 1, miUint8: 1, miInt16: 2, miUint16: 2, miInt32: 4, miUint32: 4, miSingle: 4, miDouble: 8, miInt64: 8, miUint64: 8, half: 2}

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
		case half:
			values[i] = Half(order.Uint16(b))
		case miSingle:
			values[i] = float64(math.Float32frombits(order.Uint32(b)))
		default:
			values[i] = math.Float64frombits(order.Uint64(b))
		}
	}
	return values
}
