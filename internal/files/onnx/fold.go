package onnx

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// maxWork bounds the multiplications that folding may take.
const maxWork = 1 << 29

// A folder builds a Network with as few matrices as it can: each costs a round trip.
type folder struct {
	network Network
	work    int64 // multiplications spent so far
	copied  int   // weights, layers and steps, for branches
}

// tail is what follows the last matrix.
func (f *folder) tail() *Activation {
	if n := len(f.network.Layers); n > 0 {
		return &f.network.Layers[n-1].Then
	}
	return &f.network.Before
}

func (f *folder) add(s *step) { f.tail().steps = append(f.tail().steps, s) }

// open returns the last layer, if nothing follows its matrix yet.
func (f *folder) open() *Layer {
	if n := len(f.network.Layers); n > 0 && len(f.tail().steps) == 0 {
		return &f.network.Layers[n-1]
	}
	return nil
}

// takeAffine removes and returns the tail's last step, if that is scale·x + offset.
func (f *folder) takeAffine() (s *step, found bool) {
	t := f.tail()
	if n := len(t.steps); n > 0 && t.steps[n-1].scale != nil {
		s, t.steps = t.steps[n-1], t.steps[:n-1]
		return s, true
	}
	return s, false
}

// affine adds scale·x + offset, and takes over both slices.
func (f *folder) affine(scale, offset []float64) {
	if l := f.open(); l != nil && f.work < maxWork {
		for i, row := range l.Weights {
			l.Bias[i] = scale[i]*l.Bias[i] + offset[i]
			if scale[i] != 1 {
				floats.Scale(scale[i], row)
				f.work += int64(len(row))
			}
		}
		return
	}
	if earlier, found := f.takeAffine(); found {
		for i := range scale {
			scale[i], offset[i] = scale[i]*earlier.scale[i], scale[i]*earlier.offset[i]+offset[i]
		}
	}
	f.add(&step{scale: scale, offset: offset})
}

// dense adds a matrix, and takes it over.
func (f *folder) dense(weights [][]float64) error {
	if len(weights) > maxWidth {
		return fmt.Errorf("it has %d outputs, and the limit is %d", len(weights), maxWidth)
	}
	l := Layer{Weights: weights, Bias: make([]float64, len(weights))}
	// The input is normalised first, or a large mean would cancel a large bias
	// only after both had been quantised.
	if len(f.network.Layers) > 0 {
		if s, found := f.takeAffine(); found {
			l.Bias = l.affine(s.offset)
			for _, row := range weights {
				floats.Mul(row, s.scale)
			}
		}
	}
	if last := f.open(); last != nil {
		width := len(last.Weights[0])
		if work := int64(len(weights)*len(last.Bias)) * int64(width); f.work+work <= maxWork && len(weights)*width <= maxNumbers/4 {
			f.work += work
			l.Bias = l.affine(last.Bias)
			for i, row := range weights {
				weights[i] = make([]float64, width)
				for j, w := range row {
					floats.AddScaled(weights[i], w, last.Weights[j])
				}
			}
			*last = l
			return nil
		}
	}
	f.network.Layers = append(f.network.Layers, l)
	return nil
}

// keep drops all entries but those from first up to end, and the rows that made them.
func (f *folder) keep(first, end, of int) error {
	if !f.tail().entrywise() {
		f.add(window(first, end))
		return nil
	}
	if len(f.network.Layers) == 0 { // a matrix picks them, and is folded into the next
		if (end-first)*of > maxNumbers/4 {
			return errTooLarge
		}
		picks := make([][]float64, end-first)
		for i := range picks {
			picks[i] = make([]float64, of)
			picks[i][first+i] = 1
		}
		return f.dense(picks)
	}
	l := &f.network.Layers[len(f.network.Layers)-1]
	l.Weights, l.Bias = l.Weights[first:end], l.Bias[first:end]
	for _, s := range l.Then.steps {
		if s.scale != nil {
			s.scale = s.scale[first:end]
		}
		if s.offset != nil {
			s.offset = s.offset[first:end]
		}
	}
	return nil
}

func (n Network) checkFinite() error {
	finite := func(lists ...[]float64) bool {
		return !slices.ContainsFunc(lists, func(list []float64) bool {
			return slices.ContainsFunc(list, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
		})
	}
	spoilt := func(s *step) bool { return s.scale != nil && !finite(s.scale, s.offset) }
	if slices.ContainsFunc(n.Before.steps, spoilt) {
		return errors.New("the input is scaled by what is not a finite number, or divided by zero")
	}
	for i, l := range n.Layers {
		if !finite(l.Weights...) || !finite(l.Bias) || slices.ContainsFunc(l.Then.steps, spoilt) {
			return fmt.Errorf("layer %d has a weight that is not a finite number, or divides by zero", i+1)
		}
	}
	return nil
}
