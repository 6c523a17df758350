package plan

import (
	"cmp"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/table"
	"github.com/veriloop/veriloop/robot/reference"
)

// A Reference gives r at each step. Past its end, it holds its last value.
type Reference struct {
	Poses     []reference.Pose
	Lookahead float64
	Samples   table.Table // if there are no poses; one row if constant
	Constant  bool
	Missing   bool         // the scenario gives none, so the samples are zero
	FromPlant bool         // the samples only stand in for the operator's set-point
	Formulas  formula.List // of t, if there are no poses and no samples

	FollowsTime bool    // it does not wait during a miss
	Period      float64 // in seconds
	Horizon     int     // the steps of the run, or 0

	shift reference.Point // of a clone's path
}

// unendingOutline is how many steps stand for a formula that runs until stopped.
const unendingOutline = 1000

// Len returns the number of samples, or 0 if the reference is constant or a formula.
func (r Reference) Len() int {
	switch {
	case r.Poses != nil:
		return len(r.Poses)
	case r.Constant || r.Samples.Width == 0:
		return 0
	}
	return r.Samples.Len()
}

// Moves reports whether r may change from one step to another.
func (r Reference) Moves() bool {
	return r.Len() > 0 || r.Formulas.Reads("t")
}

// At returns r at a step.
func (r Reference) At(step int) []float64 {
	var v []float64
	if r.Poses != nil {
		b := r.Poses[min(step, len(r.Poses)-1)].Ahead(r.Lookahead)
		v = []float64{b.X, b.Y}
	} else if r.Samples.Width > 0 {
		v = slices.Clone(r.Samples.Row(min(step, r.Samples.Len()-1)))
	}
	if r.Formulas != nil {
		v, _ = r.Formulas.Append(make([]float64, 0, r.Formulas.Len()), []float64{float64(step) * r.Period}) // no law takes the NaN that an error leaves
	}
	if len(v) == 2 && r.shift != (reference.Point{}) {
		v[0], v[1] = v[0]+r.shift.X, v[1]+r.shift.Y
	}
	return v
}

// Pose returns the pose at a step, if the reference is a path.
func (r Reference) Pose(step int) (reference.Pose, bool) {
	if r.Poses == nil {
		return reference.Pose{}, false
	}
	p := r.Poses[min(step, len(r.Poses)-1)]
	return reference.Pose{X: p.X + r.shift.X, Y: p.Y + r.shift.Y, Theta: p.Theta}, true
}

// Outline returns about n places on the floor that a wheeled robot should pass. It
// has none if the operator gives the set-point, or nobody does.
func (r Reference) Outline(n int) (points []reference.Point) {
	if r.FromPlant || r.Missing {
		return nil
	}
	last := max(r.Len()-1, 0)
	if r.Formulas != nil {
		last = cmp.Or(r.Horizon, unendingOutline)
	}
	for step, stride := 0, last/n+1; step < last+stride; step += stride {
		if p, ok := r.Pose(step); ok {
			points = append(points, reference.Point{X: p.X, Y: p.Y})
		} else if v := r.At(min(step, last)); len(v) == 2 && math.Abs(v[0]+v[1]) <= math.MaxFloat64 {
			points = append(points, reference.Point{X: v[0], Y: v[1]})
		}
	}
	return points
}

// Width returns the length of r, or Unknown if the file gives no reference.
func (r Reference) Width() int {
	if n := len(r.At(0)); n > 0 {
		return n
	}
	return Unknown
}

// Fixed returns the reference that stays at v, and keeps the clock and the source of r.
func (r Reference) Fixed(v []float64) Reference {
	return Reference{Samples: table.Table{Width: len(v), Values: v}, Constant: true, FromPlant: r.FromPlant, FollowsTime: r.FollowsTime}
}
