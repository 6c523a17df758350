// Package figure draws SVG plots in one style, which reads in print and without
// colour: series differ by their dashes too.
package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Figure is one panel: axes, and what is drawn on them.
type Figure struct {
	Title string
	Wide  bool
	Low   bool // and Wide
	Equal bool // both axes have one scale
	Whole bool // the y axis counts something
	// Set these before adding anything. On a logarithmic axis, a Floor above 0 is
	// where zeros are drawn, and is labelled 0.
	LogY  bool
	Floor float64
	// Categories, if not nil, label the places 0, 1, … of the x axis.
	Categories []string

	lanes  []string // label the y axis, from the top
	plot   *plot.Plot
	legend []entry
	notes  []vg.Rectangle // that are written
}

type entry struct {
	label string
	thumb plot.Thumbnailer
}

// New returns an empty figure with these axis labels.
func New(x, y string) *Figure {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = x, y
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font.Variant, axis.Label.TextStyle.Font.Size = "Sans", 10
		axis.Tick.Label.Font.Variant, axis.Tick.Label.Font.Size = "Sans", 9
		axis.Label.Padding, axis.Padding, axis.Tick.Length = 3, 0, 4
	}
	p.Title.TextStyle.Font.Variant, p.Title.TextStyle.Font.Size, p.Title.Padding = "Sans", 10, 4
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{232}, color.Gray{232}
	p.Add(grid)
	return &Figure{plot: p}
}

// A Point is a place in a figure.
type Point = plotter.XY

// height maps a value to the y axis. gonum's own log scale misplaces the label,
// and leaves a blank band above the plot.
func (f *Figure) height(y float64) float64 {
	if f.LogY {
		return math.Log10(max(y, f.Floor))
	}
	return y
}

func (f *Figure) drawable(points []Point) (xys plotter.XYs) {
	for _, p := range points {
		if f.canDraw(p) {
			xys = append(xys, Point{X: p.X, Y: f.height(p.Y)})
		}
	}
	return xys
}

func (f *Figure) canDraw(p Point) bool {
	return math.Abs(p.X) < 1e100 && math.Abs(f.height(p.Y)) < 1e100
}

type labelled interface {
	plot.Plotter
	plot.Thumbnailer
}

func (f *Figure) add(label string, p labelled) {
	f.plot.Add(p)
	if label != "" {
		f.legend = append(f.legend, entry{label, p})
	}
}

// Dots adds points in the colour and shape of the i-th series.
func (f *Figure) Dots(label string, i int, points ...Point) { f.scatter(label, glyph(i), points...) }

func (f *Figure) scatter(label string, style draw.GlyphStyle, points ...Point) {
	if xys := f.drawable(points); len(xys) > 0 {
		f.add(label, &plotter.Scatter{XYs: xys, GlyphStyle: style})
	}
}

// Range adds an upright bar in the colour of the i-th series.
func (f *Figure) Range(i int, x, low, high float64) {
	f.Line("", draw.LineStyle{Color: Series(i).Color, Width: 0.8}, []Point{{X: x, Y: low}, {X: x, Y: high}})
}

// Span widens the y axis to take in these values.
func (f *Figure) Span(low, high float64) {
	f.plot.Y.Min, f.plot.Y.Max = min(f.plot.Y.Min, f.height(low)), max(f.plot.Y.Max, f.height(high))
}

// Cover widens the x axis to take in these values.
func (f *Figure) Cover(low, high float64) {
	f.plot.X.Min, f.plot.X.Max = min(f.plot.X.Min, low), max(f.plot.X.Max, high)
}

// Boxes adds a box plot for each category, from its 0th to 100th percentiles.
// Whiskers span them all.
func (f *Figure) Boxes(percentiles [][]float64) {
	for i, values := range percentiles {
		heights := make(plotter.Values, len(values))
		for j, value := range values {
			heights[j] = f.height(value)
		}
		box, err := plotter.NewBoxPlot(min(60, 400/vg.Length(len(percentiles)+2)), float64(i), heights)
		if err != nil || len(values) == 0 { // a robot with no verified step
			continue
		}
		box.AdjLow, box.AdjHigh, box.Outside = box.Min, box.Max, nil
		box.FillColor, box.BoxStyle.Color, box.WhiskerStyle.Dashes = color.RGBA{205, 227, 242, 255}, palette[0], nil
		f.plot.Add(box)
	}
}
