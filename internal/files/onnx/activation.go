package onnx

import "slices"

// An Activation is all that stands between two matrices, which the robot computes
// itself. The zero value changes nothing.
type Activation struct{ steps []*step }

// A step is one of f(x), pick(x, offset) and scale·x + offset for each entry, or
// else whole(x), which may change the length.
type step struct {
	f             func(float64) float64
	pick          func(x, bound float64) float64
	scale, offset []float64
	whole         func(x []float64) []float64
	inner         int // the steps that whole takes
}

// Of returns the activation of x, which it may overwrite.
func (a Activation) Of(x []float64) []float64 {
	for _, s := range a.steps {
		if s.whole != nil {
			x = s.whole(x)
			continue
		}
		for i := range x {
			switch {
			case s.f != nil:
				x[i] = s.f(x[i])
			case s.pick != nil:
				x[i] = s.pick(x[i], s.offset[i])
			default:
				x[i] = s.scale[i]*x[i] + s.offset[i]
			}
		}
	}
	return x
}

func (a Activation) cost() int {
	n := len(a.steps)
	for _, s := range a.steps {
		n += s.inner
	}
	return n
}

// entrywise reports whether each entry is treated by itself.
func (a Activation) entrywise() bool {
	return !slices.ContainsFunc(a.steps, func(s *step) bool { return s.whole != nil })
}

func window(first, end int) *step {
	return &step{whole: func(x []float64) []float64 { return x[first:end] }}
}

// on returns the activation of one part of a longer vector.
func (a Activation) on(first, end int) Activation {
	return Activation{slices.Concat([]*step{window(first, end)}, a.steps)}
}

// sideBySide applies a and b to one vector, and joins their results.
func sideBySide(a, b Activation) Activation {
	both := func(x []float64) []float64 { return slices.Concat(a.Of(slices.Clone(x)), b.Of(x)) }
	return Activation{[]*step{{whole: both, inner: a.cost() + b.cost()}}}
}
