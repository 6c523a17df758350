// Package figure draws SVG plots in one style, which reads in print and without
// colour: series differ by their dashes too.
package figure

import (
	"bytes"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The size of a figure, in points. Wide ones are twice as wide.
const (
	width, height = 360, 250
	legendRow     = 13
)

// The colours are Okabe and Ito's, which the colour-blind can tell apart.
var (
	palette = []color.RGBA{{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {86, 180, 233, 255}, {90, 90, 90, 255}}
	dashes  = [][]vg.Length{nil, {7, 2}, {2, 1.5}, {7, 2, 1.5, 2}}
	alarm   = color.RGBA{200, 50, 0, 255}
)

// Series is the style of the i-th measured series.
func Series(i int) draw.LineStyle {
	return draw.LineStyle{Color: palette[i%len(palette)], Width: 1.6, Dashes: dashes[i%len(dashes)]}
}

// The styles of what a series is compared with.
var (
	Reference = draw.LineStyle{Color: color.Gray{40}, Width: 0.8, Dashes: []vg.Length{4, 3}}
	Shadow    = draw.LineStyle{Color: color.Gray{205}, Width: 4}
)

// A Figure is a plot with its legend above it.
type Figure struct {
	Wide   bool
	Equal  bool // both axes have one scale
	LogY   bool // set it before adding anything
	plot   *plot.Plot
	legend []entry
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
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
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
		return math.Log10(y)
	}
	return y
}

func (f *Figure) drawable(points []Point) (xys plotter.XYs) {
	for _, p := range points {
		if p.Y = f.height(p.Y); math.Abs(p.X) < 1e100 && math.Abs(p.Y) < 1e100 {
			xys = append(xys, p)
		}
	}
	return xys
}

type labelled interface {
	plot.Plotter
	plot.Thumbnailer
}

func (f *Figure) add(label string, p labelled) {
	f.plot.Add(p)
	if label != "" && !slices.ContainsFunc(f.legend, func(e entry) bool { return e.label == label }) {
		f.legend = append(f.legend, entry{label, p})
	}
}

// Line adds a line. The legend lists each label once, and an empty one never.
func (f *Figure) Line(label string, style draw.LineStyle, points []Point) {
	if xys := f.drawable(points); len(xys) > 0 {
		f.add(label, &plotter.Line{XYs: xys, LineStyle: style})
	}
}

// Dots adds points in the colour and shape of the i-th series.
func (f *Figure) Dots(label string, i int, points ...Point) {
	shapes := []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.PlusGlyph{}}
	if xys := f.drawable(points); len(xys) > 0 {
		f.add(label, &plotter.Scatter{XYs: xys, GlyphStyle: draw.GlyphStyle{Color: palette[i%len(palette)], Radius: 3, Shape: shapes[i%len(shapes)]}})
	}
}

// Alarm marks where something stopped.
func (f *Figure) Alarm(label string, at Point) {
	if xys := f.drawable([]Point{at}); len(xys) > 0 {
		f.add(label, &plotter.Scatter{XYs: xys, GlyphStyle: draw.GlyphStyle{Color: alarm, Radius: 4.5, Shape: boldCross{}}})
	}
}

type boldCross struct{}

func (boldCross) DrawGlyph(c *draw.Canvas, s draw.GlyphStyle, at vg.Point) {
	stroke, r := draw.LineStyle{Color: s.Color, Width: 2.4}, s.Radius
	c.StrokeLine2(stroke, at.X-r, at.Y-r, at.X+r, at.Y+r)
	c.StrokeLine2(stroke, at.X-r, at.Y+r, at.X+r, at.Y-r)
}

// Note writes a short text centred on a place.
func (f *Figure) Note(text string, at Point) {
	labels, err := plotter.NewLabels(plotter.XYLabels{XYs: plotter.XYs{at}, Labels: []string{text}})
	if err != nil { // the place is not finite
		return
	}
	style := &labels.TextStyle[0]
	style.Font.Variant, style.Font.Size, style.XAlign, style.YAlign = "Sans", 8, draw.XCenter, draw.YCenter
	f.plot.Add(labels)
}

// Boxes adds a box plot for each name, from its 0th to 100th percentiles.
// Whiskers span them all.
func (f *Figure) Boxes(names []string, percentiles [][]float64) {
	var ticks plot.ConstantTicks
	for i, values := range percentiles {
		if i%(len(names)/20+1) == 0 {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: names[i]})
		}
		heights := make(plotter.Values, len(values))
		for j, value := range values {
			heights[j] = f.height(value)
		}
		box, err := plotter.NewBoxPlot(min(60, 400/vg.Length(len(names)+2)), float64(i), heights)
		if err != nil || len(values) == 0 { // a robot with no verified step
			continue
		}
		box.AdjLow, box.AdjHigh, box.Outside = box.Min, box.Max, nil
		box.FillColor, box.BoxStyle.Color, box.WhiskerStyle.Dashes = color.RGBA{205, 227, 242, 255}, palette[0], nil
		f.plot.Add(box)
	}
	f.plot.X.Tick.Marker = ticks
}

// SVG returns the figure as a file.
func (f *Figure) SVG() []byte {
	w, h := vg.Length(width), vg.Length(height)
	if f.Wide {
		if w *= 2; f.Equal {
			h *= 1.8
		}
	}
	places, rows := f.layOutLegend(w)
	top := vg.Length(rows)*legendRow + 6
	svg := vgsvg.New(w, h+top)
	canvas := draw.New(svg)
	canvas.FillPolygon(color.White, []vg.Point{{}, {X: w}, {X: w, Y: h + top}, {Y: h + top}})
	area := draw.Crop(canvas, 2, -8, 2, -top)
	f.setRanges(area)
	f.plot.Draw(area)
	for i, e := range f.legend {
		at := vg.Point{X: places[i].X, Y: h + top - places[i].Y}
		e.thumb.Thumbnail(&draw.Canvas{Canvas: svg, Rectangle: vg.Rectangle{Min: at.Sub(vg.Point{Y: 5}), Max: at.Add(vg.Point{X: 18, Y: 5})}})
		canvas.FillText(f.legendStyle(), at.Add(vg.Point{X: 22}), e.label)
	}
	var b bytes.Buffer
	_, _ = svg.WriteTo(&b) // a Buffer takes everything
	return bytes.ReplaceAll(b.Bytes(), []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif"))
}

func (f *Figure) legendStyle() draw.TextStyle {
	style := f.plot.X.Tick.Label
	style.XAlign, style.YAlign = draw.XLeft, draw.YCenter
	return style
}

// layOutLegend flows the entries into rows, measured from the top left.
func (f *Figure) layOutLegend(w vg.Length) (places []vg.Point, rows int) {
	const margin = 40
	x := w
	for _, e := range f.legend {
		length := 34 + f.legendStyle().Width(e.label)
		if x+length > w {
			x, rows = margin, rows+1
		}
		places = append(places, vg.Point{X: x, Y: (vg.Length(rows) - 0.4) * legendRow})
		x += length
	}
	return places, rows
}
