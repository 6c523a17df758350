package table

import (
	"fmt"
	"math"

	"github.com/veriloop/veriloop/internal/files/text"
)

// checkUpright catches a frame whose y is up, as cameras and Motive have it: the
// path then lies in z and x. Motive's file does not say if it was set otherwise, so
// its y is never taken in silence.
func (r *reader) checkUpright() error {
	const least = 0.01 // m
	if r.height == nil {
		return nil
	}
	low, high := math.Inf(1), math.Inf(-1)
	for i := range r.table.Len() {
		low, high = min(low, r.table.Row(i)[1]), max(high, r.table.Row(i)[1])
	}
	y, z := high-low, max(r.high-r.low, 0)
	spans := fmt.Sprintf("%s varies by %.3g m and %s by %.3g m", r.height.label, z, r.values[1].label, y)
	fromAbove := r.fromAbove()
	keep := guess("if z points up, write", r.With(X, r.name(r.values[0].index)).With(Y, r.name(r.values[1].index)))
	advice := otherwise("name the floor's two columns as x and y in the long form")
	if z >= max(least, 4*y) { // a column that stands still is no side of the floor
		keep = remedy{}
	} else if y >= max(least, 4*z) && z < least {
		fromAbove = remedy{}
	}
	_, rank := r.roleOf(r.values[1].index)
	switch {
	case r.format == motive && z >= max(least, y):
		return withHint(text.ErrorAt(r.headerLine, "Motive has y pointing up, so the floor is z and x: %s", spans), fromAbove, keep, advice)
	case r.format == motive:
		r.warnWith(r.headerLine, "x and y are taken as the floor, but unless it was set otherwise, Motive has y pointing up and the floor in z and x", fromAbove, keep, advice)
	case z < max(least, 4*y):
	case rank == 0:
		r.warnWith(r.headerLine, spans+", so y seems to point up", fromAbove, keep, advice)
	default:
		return withHint(text.ErrorAt(r.headerLine, "%s, so y seems to point up", spans), fromAbove, keep, advice)
	}
	return nil
}

// fromAbove turns the axes round, so that z, x and y become x, y and z.
func (r *reader) fromAbove() remedy {
	turned := r.With(X, r.name(r.height.index)).With(Y, r.name(r.values[0].index))
	const phrase = "if y points up, write"
	if r.Kind != Poses {
		return guess(phrase, turned)
	}
	if r.quaternion && r.option(Theta) == "" {
		q := r.values[2:]
		if q[0].index < 0 || q[1].index < 0 {
			return guess(phrase, turned.AsWaypoints())
		}
		turned = turned.With(Theta, r.names(q[2].index, q[0].index, q[1].index, q[3].index)...)
	}
	return guess(phrase, turned, turned.AsWaypoints())
}
