package network

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/shared/law"
)

// A Source is a vector that a network's input can take.
type Source string

// The sources.
const (
	Reference   Source = "r"
	Measurement Source = "y"
	Error       Source = "e" // r − y
	LastInput   Source = "u"
	LastAction  Source = "a" // the network's own output, before any scale or limit
)

// Sources lists them in the order of a formula's variables. The time follows them.
func Sources() []Source { return []Source{Measurement, Reference, Error, LastInput, LastAction} }

// An Item is a whole source, or else a formula of their entries.
type Item struct {
	Source  Source
	Formula formula.List // of one, or nil
}

// A Part is some items over so many periods, the oldest first and this one last.
type Part struct {
	Items   []Item
	Periods int
}

// An Observation joins parts into a network's input.
//
// Its state is the last u and the last a, each if it is used, and then the past of
// each part. If there is any past, a last entry is 1 once that has been filled.
type Observation struct {
	Parts []Part
	Shape law.Shape // but for its states
}

// Width returns the length of a source.
func (o Observation) Width(s Source) int {
	switch {
	case s == Measurement, s == Error && o.Shape.References == o.Shape.Measurements:
		return o.Shape.Measurements
	case s == Reference:
		return o.Shape.References
	case s == LastInput, s == LastAction:
		return o.Shape.Inputs
	}
	return 0
}

// Uses reports whether any item takes that source, or an entry of it.
func (o Observation) Uses(s Source) bool {
	uses := func(item Item) bool { return item.Source == s || item.Formula.Reads(string(s)) }
	return slices.ContainsFunc(o.Parts, func(p Part) bool { return slices.ContainsFunc(p.Items, uses) })
}

// Frame returns how many values a part has for each period.
func (o Observation) Frame(p Part) (width int) {
	for _, item := range p.Items {
		width += o.Width(item.Source) + item.Formula.Len()
	}
	return width
}

// A joiner is an Observation with its state laid out.
type joiner struct {
	Observation
	inputs, actions, past int // the lengths of the state's sections
}

func (o Observation) joiner() joiner {
	j := joiner{Observation: o}
	if o.Uses(LastInput) {
		j.inputs = o.Shape.Inputs
	}
	if o.Uses(LastAction) {
		j.actions = o.Shape.Inputs
	}
	for _, p := range o.Parts {
		j.past += (p.Periods - 1) * o.Frame(p)
	}
	return j
}

func (j joiner) states() int { return j.inputs + j.actions + j.past + min(j.past, 1) }

// split returns the sections of a state.
func (j joiner) split(xc []float64) (input, action, past []float64) {
	return xc[:j.inputs], xc[j.inputs:][:j.actions], xc[j.inputs+j.actions:][:j.past]
}

func (j joiner) filled(xc []float64) bool { return j.past > 0 && xc[len(xc)-1] != 0 }

// frames returns each part's values in this period.
func (j joiner) frames(in law.Signals) (frames [][]float64, err error) {
	input, action, _ := j.split(in.XC)
	values := map[Source][]float64{Measurement: in.Y, Reference: in.R, LastInput: input, LastAction: action}
	if j.Width(Error) > 0 {
		values[Error] = floats.SubTo(make([]float64, len(in.Y)), in.R, in.Y)
	}
	var variables [][]float64
	for _, s := range Sources() {
		variables = append(variables, values[s])
	}
	variables = append(variables, []float64{in.T})
	for _, p := range j.Parts {
		var frame []float64
		for _, item := range p.Items {
			frame = append(frame, values[item.Source]...)
			first := len(frame)
			if frame, err = item.Formula.Append(frame, variables...); err != nil {
				return nil, fmt.Errorf("in input: %w", err)
			}
			for i, x := range frame[first:] {
				if !matrix.IsFinite(x) {
					return nil, fmt.Errorf("signal %s: %v is not a finite number", item.Formula.Describe(i), x)
				}
			}
		}
		frames = append(frames, frame)
	}
	return frames, nil
}

// join returns the network's input, and the state with this period added to its past.
func (j joiner) join(in law.Signals) (x, next []float64, err error) {
	frames, err := j.frames(in)
	if err != nil {
		return nil, nil, err
	}
	x, next = j.advance(in.XC, frames)
	return x, next, nil
}

// advance is join for given frames. A nil one repeats the last.
func (j joiner) advance(xc []float64, frames [][]float64) (x, next []float64) {
	next = slices.Clone(xc)
	_, _, past := j.split(next)
	for i, p := range j.Parts {
		width, frame := j.Frame(p), frames[i]
		own := past[:(p.Periods-1)*width]
		if frame == nil && len(own) > 0 {
			frame = own[len(own)-width:]
		}
		if !j.filled(xc) {
			copy(own, slices.Repeat(frame, p.Periods-1))
		}
		whole := slices.Concat(own, frame)
		copy(own, whole[len(frame):])
		x, past = append(x, whole...), past[len(own):]
	}
	if j.past > 0 {
		next[len(next)-1] = 1
	}
	return x, next
}

// skip is the law's Skip: a history gets a frame in every period. Without a sample,
// that is the last one again.
func (j joiner) skip(in law.Signals) []float64 {
	if j.past > 0 && len(in.Y) == j.Shape.Measurements && matrix.AllFinite(slices.Concat(in.R, in.Y)) {
		if _, next, err := j.join(in); err == nil {
			return next
		}
	}
	if !j.filled(in.XC) {
		return in.XC
	}
	_, next := j.advance(in.XC, make([][]float64, len(j.Parts)))
	return next
}
