package array

import (
	"encoding/binary"
	"errors"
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
	if code%10 != 0 {
		m.err = errors.New("is text or sparse\nhint: save it with -v7")
	} else if imaginary == 1 {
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
		variables, data = append(variables, v), m.rest
	}
	return variables, nil
}
