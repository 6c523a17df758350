package figure

import (
	"math"

	"gonum.org/v1/plot/vg"
)

// A Box is an upright rectangle of a map.
type Box struct{ Low, High Point }

// Around returns the smallest box around those points that are numbers.
func Around(points []Point) Box {
	b := Box{Point{X: math.Inf(1), Y: math.Inf(1)}, Point{X: math.Inf(-1), Y: math.Inf(-1)}}
	for _, p := range points {
		if !math.IsNaN(p.X + p.Y) {
			b = Box{Point{X: min(b.Low.X, p.X), Y: min(b.Low.Y, p.Y)}, Point{X: max(b.High.X, p.X), Y: max(b.High.Y, p.Y)}}
		}
	}
	return b
}

// Size returns the length of the longer side.
func (b Box) Size() float64 { return max(b.High.X-b.Low.X, b.High.Y-b.Low.Y) }

// Top returns the middle of the upper side.
func (b Box) Top() Point { return Point{X: (b.Low.X + b.High.X) / 2, Y: b.High.Y} }

// Grown returns the box with a margin on every side.
func (b Box) Grown(margin float64) Box {
	return Box{Point{X: b.Low.X - margin, Y: b.Low.Y - margin}, Point{X: b.High.X + margin, Y: b.High.Y + margin}}
}

// Distance returns how far outside the box p is, or 0.
func (b Box) Distance(p Point) float64 {
	return math.Hypot(max(b.Low.X-p.X, p.X-b.High.X, 0), max(b.Low.Y-p.Y, p.Y-b.High.Y, 0))
}

// Crop narrows the axes to the box. It comes after all that is drawn.
func (f *Figure) Crop(b Box) {
	x, y := &f.plot.X, &f.plot.Y
	x.Min, x.Max, y.Min, y.Max = max(x.Min, b.Low.X), min(x.Max, b.High.X), max(y.Min, b.Low.Y), min(y.Max, b.High.Y)
}

// proportion returns the height of what is drawn, over its width.
func (f *Figure) proportion() vg.Length {
	x, y := f.plot.X, f.plot.Y
	if x.Max <= x.Min || y.Max < y.Min {
		return 1
	}
	return vg.Length((y.Max - y.Min) / (x.Max - x.Min))
}

// Bottom returns the middle of the lower side.
func (b Box) Bottom() Point { return Point{X: b.Top().X, Y: b.Low.Y} }
