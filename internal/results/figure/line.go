package figure

import (
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// Line adds a line, which has a gap wherever a point is not a number. The legend
// lists each label once, and an empty one never.
func (f *Figure) Line(label string, style draw.LineStyle, points []Point) {
	f.pieces(label, style, plotter.NoStep, points)
}

// Steps adds a signal that keeps each value until the next.
func (f *Figure) Steps(label string, style draw.LineStyle, points []Point) {
	const legible = 150 // more steps than that blur the dashes
	if len(points) > legible {
		f.Line(label, style, Sharpen(points))
		return
	}
	f.pieces(label, style, plotter.PostStep, points)
}

func (f *Figure) pieces(label string, style draw.LineStyle, steps plotter.StepKind, points []Point) {
	if label != "" && slices.ContainsFunc(points, f.canDraw) {
		f.legend = append(f.legend, entry{label, &plotter.Line{LineStyle: style}})
	}
	for len(points) > 0 {
		end := slices.IndexFunc(points, func(p Point) bool { return !f.canDraw(p) })
		if end < 0 {
			end = len(points)
		}
		if end == 1 {
			f.scatter("", draw.GlyphStyle{Color: style.Color, Radius: 0.7 * style.Width, Shape: draw.CircleGlyph{}}, points[0])
		} else if end > 1 {
			f.plot.Add(&plotter.Line{XYs: f.drawable(points[:end]), LineStyle: style, StepStyle: steps})
		}
		points = points[min(end+1, len(points)):]
	}
}

// Sharpen makes the jumps of a sampled signal upright, and leaves its slopes alone.
// A jump is a change that those on either side of it do not continue.
func Sharpen(points []Point) (sharp []Point) {
	const continuing = 0.25
	change := func(i int) float64 {
		if i < 1 || i >= len(points) || math.IsNaN(points[i].Y-points[i-1].Y) {
			return 0
		}
		return points[i].Y - points[i-1].Y
	}
	for i, p := range points {
		if now := change(i); now != 0 && max(change(i-1)/now, change(i+1)/now) < continuing {
			sharp = append(sharp, Point{X: p.X, Y: points[i-1].Y})
		}
		sharp = append(sharp, p)
	}
	return sharp
}
