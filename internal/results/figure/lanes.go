package figure

import (
	"image/color"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// NewLanes returns a low, wide figure with a lane for each name, from x = 0 to end.
func NewLanes(x string, end float64, names []string) *Figure {
	f := New(x, "")
	f.Wide, f.lanes = true, names
	f.Cover(0, end)
	f.Span(0.6-float64(len(names)), 0.4)
	return f
}

// A Bar fills a share of a lane's height, from one x to another.
type Bar struct{ From, To, Share float64 }

// Bars fills the i-th lane. Even the least bar can be seen.
func (f *Figure) Bars(i int, shade color.Color, bars []Bar) {
	const height, leastShare, leastWidth = 0.7, 0.2, 0.7
	bottom := -float64(i) - height/2
	f.add("", mark{paint: func(c draw.Canvas, x, y func(float64) vg.Length) {
		var outline vg.Path
		for _, b := range bars {
			low := vg.Point{X: x(b.From), Y: y(bottom)}
			high := vg.Point{X: max(x(b.To), low.X+leastWidth), Y: y(bottom + height*max(b.Share, leastShare))}
			outline = append(outline, vg.Rectangle{Min: low, Max: high}.Path()...)
		}
		c.SetColor(shade)
		c.Fill(outline)
	}})
}

// InLane returns the place in the middle of the i-th lane.
func InLane(i int, x float64) Point { return Point{X: x, Y: -float64(i)} }
