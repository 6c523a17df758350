package figure

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// Hull returns the corners of the convex outline around those points that are numbers.
func Hull(points []Point) (corners []Point) {
	points = slices.DeleteFunc(slices.Clone(points), func(p Point) bool { return math.IsNaN(p.X + p.Y) })
	slices.SortFunc(points, func(a, b Point) int { return cmp.Or(cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y)) })
	for range 2 { // the lower side, and then the upper
		var side []Point
		for _, p := range points {
			for len(side) > 1 && !turnsLeft(side[len(side)-2], side[len(side)-1], p) {
				side = side[:len(side)-1]
			}
			side = append(side, p)
		}
		corners = append(corners, side[:max(len(side)-1, 0)]...)
		slices.Reverse(points)
	}
	return corners
}

func turnsLeft(a, b, c Point) bool { return (b.X-a.X)*(c.Y-a.Y) > (b.Y-a.Y)*(c.X-a.X) }

// Outline adds a lightly filled polygon.
func (f *Figure) Outline(label string, corners []Point) {
	if xys := f.drawable(corners); len(xys) > 1 {
		edge := draw.LineStyle{Color: color.Gray{70}, Width: 1}
		f.add(label, &plotter.Polygon{XYs: []plotter.XYs{xys}, LineStyle: edge, Color: color.NRGBA{90, 110, 135, 30}})
	}
}
