package array

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
)

// In MATLAB's version 4, a matrix is five integers, a name and the values.
const mat4Header = 20

var mat4Types = []uint32{miDouble, miSingle, miInt32, miInt16, miUint16, miUint8}

type mat4Matrix struct {
	order      binary.ByteOrder
	name       string
	rows, cols int
	values     element
	sparse     bool
	err        error
	rest       []byte
}

// The format has no mark, so a file is one if its first matrix fits.
func isMAT4(data []byte) bool {
	_, ok := nextMAT4(data)
	return ok
}

func nextMAT4(data []byte) (m mat4Matrix, ok bool) {
	if len(data) < mat4Header {
		return m, false
	}
	// The first integer's decimal digits are byte order, 0, type, and form.
	m.order = binary.LittleEndian
	code := m.order.Uint32(data)
	if code >= 1000 {
		m.order = binary.BigEndian
		code = m.order.Uint32(data) - 1000
	}
	field := func(i int) int64 { return int64(m.order.Uint32(data[4*i:])) }
	rows, cols, imaginary, nameEnd := field(1), field(2), field(3), mat4Header+field(4)
	if code/10 >= uint32(len(mat4Types)) || code%10 > 2 || max(rows, cols) > MaxValues || imaginary > 1 || nameEnd <= mat4Header+1 {
		return m, false
	}
	kind := mat4Types[code/10]
	end := nameEnd + rows*cols*int64(elementSize[kind])*(1+imaginary)
	if end > int64(len(data)) {
		return m, false
	}
	m.name, m.rows, m.cols = strings.TrimRight(string(data[mat4Header:nameEnd]), "\x00"), int(rows), int(cols)
	m.values, m.rest = element{kind, data[nameEnd:end]}, data[end:]
	const text, sparse = 1, 2
	m.sparse = code%10 == sparse
	if code%10 == text {
		m.err = errNotNumbers
	} else if imaginary == 1 || (m.sparse && cols == 4) {
		m.err = errComplex
	}
	return m, true
}

func decodeMAT4(data []byte) (variables []Variable, _ error) {
	values := budget(MaxValues)
	for len(data) > 0 && len(variables) <= maxVariables {
		m, ok := nextMAT4(data)
		if !ok {
			return nil, errCutShort
		}
		v := Variable{Name: m.name, Err: m.err}
		if v.Err == nil {
			_, _, v.Err = values.take(m.rows, m.cols)
		}
		if v.Err == nil {
			v.Array, v.Err = fromColumns(m.rows, m.cols, numbers(m.order, m.values, m.rows*m.cols))
		}
		if v.Err == nil && m.sparse {
			v.Array, v.Err = fromEntries(v.Array, &values)
		}
		variables, data = append(variables, v), m.rest
	}
	return variables, nil
}

// fromEntries expands a sparse matrix. Each row of the list is a row, a column and
// a value, and the last gives the size.
func fromEntries(list Array, values *budget) (Array, error) {
	isIndex := func(x float64, most int) bool { return x >= 1 && x <= float64(most) && x == math.Trunc(x) }
	if list.Cols != 3 || list.Rows == 0 {
		return Array{}, unreadable(errCutShort)
	}
	entries, size := list.Values[:len(list.Values)-3], list.Values[len(list.Values)-3:]
	if !isIndex(size[0], math.MaxInt32) || !isIndex(size[1], math.MaxInt32) {
		return Array{}, unreadable(errCutShort)
	}
	rows, cols, err := values.take(int(size[0]), int(size[1]))
	if err != nil {
		return Array{}, err
	}
	a := Array{rows, cols, make([]float64, rows*cols)}
	for e := range slices.Chunk(entries, 3) {
		if !isIndex(e[0], rows) || !isIndex(e[1], cols) {
			return Array{}, unreadable(errCutShort)
		}
		a.Values[(int(e[0])-1)*cols+int(e[1])-1] += e[2]
	}
	return a, nil
}
