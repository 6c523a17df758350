package formula

import "fmt"

// Constants are named numbers that a formula may use. A variable of the same name
// hides one.
type Constants map[string]float64

// Parse reads a formula of the named numbers. An error shows its place.
func Parse(source string, variables ...string) (*Formula, error) {
	return Constants{}.Parse(source, variables...)
}

// Parse is the function [Parse] for a formula that may use these constants too.
func (constants Constants) Parse(source string, variables ...string) (*Formula, error) {
	params := Params{}
	for name, x := range constants {
		params[name] = []float64{x}
	}
	s := NewScope(params)
	for _, name := range variables {
		delete(params, name)
		s.Variable(name, 1)
	}
	f, err := s.Parse(source)
	if err == nil && f.Len() != 1 {
		return nil, fmt.Errorf("the formula has %d entries, and must be a number", f.Len())
	}
	return f, err
}

// Eval returns the value of a formula from [Parse], given those of its variables.
func (f *Formula) Eval(values ...float64) float64 {
	frame := f.scope.Frame()
	defer frame.Release()
	copy(frame.memory, values)
	return f.value.eval(frame)[0]
}

// Uses reports whether the formula names the variable at that index.
func (f *Formula) Uses(variable int) bool { return f.Reads(f.scope.variables[variable].name) }
