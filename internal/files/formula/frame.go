package formula

import (
	"fmt"
	"slices"
	"sync"
)

// A Frame is the memory for one evaluation of a scope's formulas, by one goroutine.
type Frame struct {
	unset  []*variable
	memory []float64   // the variables, and the value of each operation
	lets   [][]float64 // nil until evaluated
	err    error       // the first
}

// frames serves all scopes, so that memory grows with the evaluations under way and
// not with the robots that are loaded.
var frames = sync.Pool{New: func() any { return new(Frame) }}

// Frame returns a frame in which every variable is zero. Release it after use.
func (s *Scope) Frame() *Frame {
	f := frames.Get().(*Frame)
	f.unset, f.err = s.variables, nil
	f.memory, f.lets = zeroed(f.memory, s.memory), zeroed(f.lets, len(s.lets))
	return f
}

func zeroed[T any](buffer []T, length int) []T {
	buffer = slices.Grow(buffer[:0], length)[:length]
	clear(buffer)
	return buffer
}

// Release ends the use of the frame.
func (f *Frame) Release() { frames.Put(f) }

// Set copies the values of the next variables, in the order in which they were
// declared. An empty one leaves its variable zero.
func (f *Frame) Set(values ...[]float64) {
	for i, given := range values {
		v := f.unset[i]
		if len(given) > 0 && len(given) != v.length {
			f.fail(fmt.Errorf("%s has %d entries, and the formulas expect %d", v.name, len(given), v.length))
		}
		copy(f.at(v.span), given)
	}
	f.unset = f.unset[len(values):]
}

// Append is [List.Append] with the values that have been set.
func (f *Frame) Append(dst []float64, list List) ([]float64, error) {
	for _, formula := range list {
		dst = append(dst, formula.value.eval(f)...)
	}
	return dst, f.err
}

func (f *Frame) at(s span) []float64 { return f.memory[s.start : s.start+s.length] }

func (f *Frame) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}
