package figure

import (
	"bytes"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The size of a lone figure, in points. Wide ones are twice as wide.
const (
	width, height = 360, 250
	legendRow     = 13
)

// A Sheet is figures one above the other, under one legend. They share the x axis,
// which only the last one labels. It can be drawn once.
type Sheet []*Figure

// Wide reports whether the sheet needs the whole width of a page.
func (s Sheet) Wide() bool { return s[0].Wide }

func (s Sheet) size() (w, h vg.Length) {
	switch rows := vg.Length(len(s)); {
	case s[0].lanes != nil:
		return 2 * width, 40 + 20*vg.Length(len(s[0].lanes))
	case s.Wide() && s[0].Equal:
		return 2 * width, min(max(2*width*s[0].proportion()+40, height), 1.8*height)
	case s[0].Low:
		return 2 * width, 0.6 * height
	case s.Wide():
		return 2 * width, max(height, 150*rows+20)
	default:
		return width, max(height, 95*rows+20)
	}
}

func (s Sheet) shareX() {
	last := &s[len(s)-1].plot.X
	for _, f := range s {
		last.Min, last.Max = min(last.Min, f.plot.X.Min), max(last.Max, f.plot.X.Max)
	}
	for _, f := range s[:len(s)-1] {
		f.plot.X.Min, f.plot.X.Max, f.plot.X.Label.Text = last.Min, last.Max, ""
	}
}

// SVG returns the sheet as a file.
func (s Sheet) SVG() []byte {
	w, h := s.size()
	l := s.layOutLegend(w)
	top := vg.Length(l.rows)*legendRow + 8
	svg := vgsvg.New(w, h+top)
	canvas := draw.New(svg)
	fill(&canvas, color.White, 0, w)
	area, tiles := draw.Crop(canvas, 2, -10, 2, -top), draw.Tiles{Rows: len(s), Cols: 1, PadY: 8}
	var plots [][]*plot.Plot
	s.shareX()
	for i, f := range s {
		f.plot.Title.Text = f.Title
		f.setRanges(tiles.At(area, 0, i))
		plots = append(plots, []*plot.Plot{f.plot})
	}
	for i, row := range plot.Align(plots, tiles, area) {
		s[i].plot.Draw(row[0])
	}
	for _, e := range l.entries {
		at := vg.Point{X: l.places[e.label].X, Y: h + top - l.places[e.label].Y}
		e.thumb.Thumbnail(&draw.Canvas{Canvas: svg, Rectangle: vg.Rectangle{Min: at.Sub(vg.Point{Y: 5}), Max: at.Add(vg.Point{X: 20, Y: 5})}})
	}
	for _, label := range l.labels {
		canvas.FillText(l.style, vg.Point{X: l.places[label].X + 24, Y: h + top - l.places[label].Y}, Shorten(label, longestLabel))
	}
	var b bytes.Buffer
	_, _ = svg.WriteTo(&b) // a Buffer takes everything
	return bytes.ReplaceAll(b.Bytes(), []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif"))
}

const (
	longestLabel = 56
	// widerFonts leaves room for what a viewer may use in place of Liberation Sans.
	widerFonts = 1.2
)

// A legend lists each label once. The samples of all that share it lie on top of
// each other, as a line and its dots do.
type legend struct {
	entries []entry
	labels  []string
	places  map[string]vg.Point // from the top left
	rows    int
	style   draw.TextStyle
}

func (s Sheet) layOutLegend(w vg.Length) legend {
	const margin = 20
	l := legend{places: map[string]vg.Point{}, style: s[0].plot.Y.Tick.Label}
	l.style.XAlign, l.style.YAlign = draw.XLeft, draw.YCenter
	var series, marks []entry
	for _, f := range s {
		for _, e := range f.legend {
			_, isMark := e.thumb.(mark)
			if dots, ok := e.thumb.(*plotter.Scatter); isMark || (ok && dots.Color == alarm) {
				marks = append(marks, e)
			} else {
				series = append(series, e)
			}
		}
	}
	x, samples := w, map[string]int{}
	for _, e := range append(series, marks...) {
		_, isMark := e.thumb.(mark)
		if samples[e.label]++; samples[e.label] == 1 || (samples[e.label] == 2 && !isMark) {
			l.entries = append(l.entries, e)
		}
		if samples[e.label] > 1 {
			continue
		}
		length := 32 + widerFonts*l.style.Width(Shorten(e.label, longestLabel))
		if x+length > w {
			x, l.rows = margin, l.rows+1
		}
		l.labels, l.places[e.label] = append(l.labels, e.label), vg.Point{X: x, Y: (vg.Length(l.rows) - 0.4) * legendRow}
		x += length
	}
	return l
}
