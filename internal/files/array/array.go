// Package array reads real matrices from the formats that announce themselves:
// MATLAB's .mat, numpy's .npy and .npz, Octave's text, and matrices as those
// programs print them or people type them. Start with [Decode] for bytes and
// [Parse] for text. No size in a file is trusted.
package array

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// The limits on a file.
const (
	MaxValues    = 20_000_000
	maxInflated  = 256 << 20
	maxVariables = 4096
)

// An Array is a matrix. A vector with one dimension is a column.
type Array struct {
	Rows, Cols int
	Values     []float64 // row after row
}

// A Variable is an array, or why it is none. That is an error only for who asks
// for this variable.
type Variable struct {
	Name string // may be empty
	Array
	Err error
}

// A File is the variables of a file, of which there is at least one.
type File struct {
	Format    string // for people
	Variables []Variable
}

var (
	errComplex  = errors.New("holds complex numbers")
	errCutShort = errors.New("the file is cut short or damaged")
)

// ErrUnreadable marks a variable that is damaged or too large to unpack.
var ErrUnreadable = errors.New("cannot be read")

func unreadable(err error) error { return fmt.Errorf("%w: %w", ErrUnreadable, err) }

// Decode reads a binary format. It returns nil if data is in none of them.
func Decode(data []byte) (*File, error) {
	starts := func(mark string) bool { return strings.HasPrefix(string(data[:min(len(data), 32)]), mark) }
	switch {
	case starts(npyMark):
		variables, err := decodeNPY(data, new(budget(MaxValues)))
		return collect("a numpy array", variables, err)
	case starts("PK\x03\x04") && isNPZ(data):
		variables, err := decodeNPZ(data)
		return collect("numpy arrays", variables, err)
	case starts("MATLAB 7.3"), starts("\x89HDF"):
		return nil, errors.New("this is HDF5, as in MATLAB's version 7.3, which cannot be read\nhint: in MATLAB or Octave, save('file.mat', 'A', '-v7')")
	case starts("Octave-1-"):
		return nil, errors.New("this is Octave's own binary format, which cannot be read\nhint: save('file.mat', 'A', '-v7')")
	case starts("\x1f\x8b"):
		return nil, errors.New("the file is compressed with gzip\nhint: unpack it with gunzip")
	case isMAT5(data):
		variables, err := decodeMAT5(data)
		return collect("a MAT-file", variables, err)
	case isMAT4(data):
		variables, err := decodeMAT4(data)
		return collect("a MAT-file", variables, err)
	}
	return nil, nil
}

// Parse reads a text format. It returns nil if source is in none of them.
func Parse(source string) (*File, error) {
	switch top := source[:min(len(source), 4096)]; {
	case octaveMark.MatchString(top):
		variables, err := parseOctave(source)
		return collect(Octave, variables, err)
	case tuples.MatchString(top):
		return Parse(strings.NewReplacer("(", "[", ")", "]").Replace(source))
	case isScript(top):
		variables, err := parseScript(source)
		return collect("matrices as text", variables, err)
	}
	return nil, nil
}

func collect(format string, variables []Variable, err error) (*File, error) {
	switch {
	case err != nil:
		return nil, err
	case len(variables) == 0:
		return nil, errors.New("the file holds no variable")
	case len(variables) > maxVariables:
		return nil, fmt.Errorf("the limit is %d variables", maxVariables)
	}
	for i, v := range variables {
		if v.Err == nil {
			variables[i].Err = v.check()
		}
	}
	return &File{format, variables}, nil
}

func (a Array) check() error {
	if len(a.Values) == 0 {
		return errors.New("is empty")
	}
	return nil
}

// Finite refuses the entry at a row and column, from 0, if it is NaN or infinite.
func (a Array) Finite(row, col int) (float64, error) {
	x := a.Values[row*a.Cols+col]
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%v %w (row %d, column %d)", x, text.ErrNotFinite, row+1, col+1)
	}
	return x, nil
}

// Transposed returns a copy with rows and columns exchanged.
func (a Array) Transposed() Array {
	t := Array{a.Cols, a.Rows, make([]float64, len(a.Values))}
	for i, x := range a.Values {
		t.Values[i%a.Cols*a.Rows+i/a.Cols] = x
	}
	return t
}

// A budget is how many values a file may still hold. Sparse and compressed
// forms would otherwise turn a few bytes into gigabytes.
type budget int

// take returns the size of an array with those dimensions, if it is a matrix that
// the budget allows.
func (b *budget) take(dimensions ...int) (rows, cols int, err error) {
	size := []int{1, 1}
	for i, n := range dimensions {
		switch {
		case n < 0:
			return 0, 0, errCutShort
		case i < 2:
			size[i] = n
		case n != 1:
			return 0, 0, fmt.Errorf("has %d dimensions, not 1 or 2", len(dimensions))
		}
	}
	if max(size[0], size[1]) > MaxValues || int64(size[0])*int64(size[1]) > int64(*b) {
		return 0, 0, fmt.Errorf("is %d×%d, and the limit is %d values in a file", size[0], size[1], MaxValues)
	}
	*b -= budget(size[0] * size[1])
	return size[0], size[1], nil
}

// Half returns the value of a float of 16 bits.
func Half(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		if fraction != 0 {
			return math.NaN()
		}
		return math.Inf(int(sign))
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

// fromColumns builds an array from values that go column after column.
func fromColumns(rows, cols int, values []float64) (Array, error) {
	if len(values) != rows*cols {
		return Array{}, errCutShort
	}
	return Array{cols, rows, values}.Transposed(), nil
}
