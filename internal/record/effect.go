package record

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// smallEffect is the share of an output's range below which an attack has hardly moved it.
const smallEffect = 1e-3

// An Effect sums up how a robot's y differs between an attacked run and the same run with no attack.
type Effect struct {
	distance  *float64  // the largest; nil until a period has been added
	gaps      []float64 // the largest of each output
	low, high []float64 // each output's range with no attack
}

// Add takes y of both runs in one period.
func (e *Effect) Add(attacked, unattacked []float64) {
	if e.distance == nil {
		e.gaps, e.low, e.high = make([]float64, len(unattacked)), slices.Clone(unattacked), slices.Clone(unattacked)
	}
	e.distance = larger(e.distance, new(distance(attacked, unattacked)))
	for i, y := range unattacked {
		e.gaps[i], e.low[i], e.high[i] = max(e.gaps[i], finite(attacked[i]-y)), min(e.low[i], y), max(e.high[i], y)
	}
}

// A Signal is an output as the results name it.
type Signal struct{ Name, Unit string }

// A Shift is the most by which an attack has moved one output.
type Shift struct {
	Signal
	Robot string
	By    float64

	share float64 // of the output's range
}

// SetEffect gives the robot the effect of an attack on outputs of those names.
func (r *Robot) SetEffect(e Effect, outputs []Signal) {
	r.AttackEffect = e.distance
	for i, gap := range e.gaps {
		if share := gap / (e.high[i] - e.low[i]); share > smallEffect {
			r.Shift = largerShift(r.Shift, &Shift{outputs[i], r.ID, gap, share})
		}
	}
}

// largerShift returns the larger of two shifts of one kind, and otherwise that which is the larger
// share of its output's range. Either may be nil.
func largerShift(a, b *Shift) *Shift {
	switch {
	case a == nil || b == nil:
		return cmp.Or(a, b)
	case a.Signal == b.Signal && b.By > a.By, a.Signal != b.Signal && b.share > a.share:
		return b
	}
	return a
}

// String says what has moved, and how far.
func (s Shift) String() string {
	return strings.TrimSpace(fmt.Sprintf("%s of %s by up to %.3g %s", s.Name, s.Robot, s.By, s.Unit))
}
