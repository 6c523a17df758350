package figure

import "math"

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

// Grown returns the box with a margin on every side.
func (b Box) Grown(margin float64) Box {
	return Box{Point{X: b.Low.X - margin, Y: b.Low.Y - margin}, Point{X: b.High.X + margin, Y: b.High.Y + margin}}
}

// Distance returns how far outside the box p is, or 0.
func (b Box) Distance(p Point) float64 {
	return math.Hypot(max(b.Low.X-p.X, p.X-b.High.X, 0), max(b.Low.Y-p.Y, p.Y-b.High.Y, 0))
}

// Crop keeps what lies outside the box from widening the axes.
func (f *Figure) Crop(b Box) { f.window = &b }
