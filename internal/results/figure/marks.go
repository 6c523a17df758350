package figure

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A mark is drawn over the whole area, and leaves the axes' ranges alone.
type mark struct {
	paint  func(c draw.Canvas, x, y func(float64) vg.Length)
	sample func(c *draw.Canvas)
}

func (m mark) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	m.paint(c, x, y)
}

func (m mark) Thumbnail(c *draw.Canvas) { m.sample(c) }

func fill(c *draw.Canvas, shade color.Color, from, to vg.Length) {
	c.FillPolygon(shade, []vg.Point{{X: from, Y: c.Min.Y}, {X: to, Y: c.Min.Y}, {X: to, Y: c.Max.Y}, {X: from, Y: c.Max.Y}})
}

// Shade tints everything from x on. Add it before the lines.
func (f *Figure) Shade(label string, from float64) {
	tint := color.NRGBA{alarm.R, alarm.G, alarm.B, 22}
	f.add(label, mark{
		func(c draw.Canvas, x, _ func(float64) vg.Length) { fill(&c, tint, max(x(from), c.Min.X), c.Max.X) },
		func(c *draw.Canvas) { fill(c, tint, c.Min.X, c.Max.X) },
	})
}

// Tint shades some spans of x, in the colour of the i-th series. Add it before the lines.
func (f *Figure) Tint(label string, i int, spans []Bar) {
	tint := color.NRGBA{palette[i].R, palette[i].G, palette[i].B, 45}
	f.add(label, mark{
		func(c draw.Canvas, x, _ func(float64) vg.Length) {
			for _, s := range spans {
				fill(&c, tint, x(s.From), min(x(s.To), c.Max.X))
			}
		},
		func(c *draw.Canvas) { fill(c, tint, c.Min.X, c.Max.X) },
	})
}

// Moment draws an upright line at the x where something bad began.
func (f *Figure) Moment(label string, at float64) {
	f.upright(label, draw.LineStyle{Color: alarm, Width: 0.9}, at)
}

// Sequel marks what followed from a Moment, and can be seen on top of it.
func (f *Figure) Sequel(label string, at float64) {
	f.upright(label, draw.LineStyle{Color: alarm, Width: 2.2, Dashes: []vg.Length{2.2, 4}}, at)
}

func (f *Figure) upright(label string, style draw.LineStyle, at float64) {
	f.add(label, mark{
		func(c draw.Canvas, x, _ func(float64) vg.Length) {
			c.StrokeLine2(style, x(at), c.Min.Y, x(at), c.Max.Y)
		},
		func(c *draw.Canvas) { c.StrokeLine2(style, c.Center().X, c.Min.Y, c.Center().X, c.Max.Y) },
	})
}

// Rug puts a short stroke at each x: along the top edge in red if grave, and
// otherwise along the bottom in grey.
func (f *Figure) Rug(label string, grave bool, xs []float64) {
	const length = 4
	if len(xs) == 0 {
		return
	}
	style := draw.LineStyle{Color: color.Gray{110}, Width: 1}
	if grave {
		style.Color = alarm
	}
	f.add(label, mark{
		func(c draw.Canvas, x, _ func(float64) vg.Length) {
			base, last := c.Min.Y, vg.Length(-1)
			if grave {
				base = c.Max.Y - length
			}
			for _, at := range xs {
				if x(at)-last >= 0.5 {
					last = x(at)
					c.StrokeLine2(style, last, base, last, base+length)
				}
			}
		},
		func(c *draw.Canvas) {
			for _, offset := range []vg.Length{-4, 0, 4} {
				at := c.Center()
				c.StrokeLine2(style, at.X+offset, at.Y-length/2, at.X+offset, at.Y+length/2)
			}
		},
	})
}

// Level draws a line across the figure, unless it lies so far from the data that it
// would flatten them. Add it after the data.
func (f *Figure) Level(label string, style draw.LineStyle, at float64) {
	const farthest = 3 // spans of the data
	axis, height := &f.plot.Y, f.height(at)
	if span := axis.Max - axis.Min; !(height >= axis.Min-farthest*span && height <= axis.Max+farthest*span) {
		return
	}
	axis.Min, axis.Max = min(axis.Min, height), max(axis.Max, height)
	f.add(label, mark{
		func(c draw.Canvas, _, y func(float64) vg.Length) {
			c.StrokeLine2(style, c.Min.X, y(height), c.Max.X, y(height))
		},
		(&plotter.Line{LineStyle: style}).Thumbnail,
	})
}

// Alarm marks where something stopped.
func (f *Figure) Alarm(label string, at Point) {
	f.scatter(label, draw.GlyphStyle{Color: alarm, Radius: 4, Shape: boldCross{}}, at)
}

// Onset marks the place where something bad began.
func (f *Figure) Onset(label string, at Point) {
	f.scatter(label, draw.GlyphStyle{Color: alarm, Radius: 3.5, Shape: diamond{}}, at)
}

// Aftermath marks the place of what followed from an Onset, and can be seen around it.
func (f *Figure) Aftermath(label string, at Point) {
	f.scatter(label, draw.GlyphStyle{Color: alarm, Radius: 6.5, Shape: boldRing{}}, at)
}

// Start marks where the i-th series begins, with an open circle.
func (f *Figure) Start(label string, i int, at Point) {
	f.keyed(label, draw.GlyphStyle{Color: palette[i%MaxSeries], Radius: 3, Shape: hollow{draw.CircleGlyph{}}}, at)
}

// Waypoint marks a place on the way of the i-th series, with a small dot.
func (f *Figure) Waypoint(i int, at Point) {
	f.scatter("", draw.GlyphStyle{Color: palette[i%MaxSeries], Radius: 1.8, Shape: draw.CircleGlyph{}}, at)
}

// End marks where the i-th series ends, with a full square.
func (f *Figure) End(label string, i int, at Point) {
	f.keyed(label, draw.GlyphStyle{Color: palette[i%MaxSeries], Radius: 3.4, Shape: draw.BoxGlyph{}}, at)
}

// keyed draws a mark whose shape has a meaning in any colour, so the legend has it in grey.
func (f *Figure) keyed(label string, style draw.GlyphStyle, at Point) {
	f.scatter("", style, at)
	style.Color = color.Gray{70}
	f.add(label, mark{
		func(draw.Canvas, func(float64) vg.Length, func(float64) vg.Length) {},
		func(c *draw.Canvas) { c.DrawGlyphNoClip(style, c.Center()) },
	})
}

// Note writes a short text above a place. If it would cover an earlier one there, it goes to
// another side, and if all are taken it is left out.
func (f *Figure) Note(text string, at Point) { f.note(text, at, above, right, left, below) }

// NoteBelow is Note for a text that belongs below its place.
func (f *Figure) NoteBelow(text string, at Point) { f.note(text, at, below, further, left, right) }

// A side is where a note lies from its place.
type side struct {
	shift vg.Point
	x     draw.XAlignment
	y     draw.YAlignment
}

var (
	above   = side{vg.Point{Y: 5}, draw.XCenter, draw.YBottom}
	below   = side{vg.Point{Y: -5}, draw.XCenter, draw.YTop}
	further = side{vg.Point{Y: -16}, draw.XCenter, draw.YTop}
	right   = side{vg.Point{X: 6}, draw.XLeft, draw.YCenter}
	left    = side{vg.Point{X: -6}, draw.XRight, draw.YCenter}
)

func (f *Figure) note(text string, at Point, sides ...side) {
	style := f.plot.X.Tick.Label
	style.Font.Size = 8
	f.add("", mark{paint: func(c draw.Canvas, x, y func(float64) vg.Length) {
		for _, s := range sides {
			style.XAlign, style.YAlign = s.x, s.y
			place := vg.Point{X: x(at.X), Y: y(at.Y)}.Add(s.shift)
			box := style.Rectangle(text).Add(place)
			spare := (widerFonts - 1) * box.Size().X / 2
			box.Min.X, box.Max.X = box.Min.X-spare, box.Max.X+spare
			covers := func(b vg.Rectangle) bool {
				return b.Min.X < box.Max.X+2 && box.Min.X < b.Max.X+2 && b.Min.Y < box.Max.Y && box.Min.Y < b.Max.Y
			}
			if !c.Contains(box.Min) || !c.Contains(box.Max) || slices.ContainsFunc(f.notes, covers) {
				continue
			}
			f.notes = append(f.notes, box)
			c.SetColor(color.NRGBA{255, 255, 255, 215})
			c.Fill(box.Path())
			c.FillText(style, place, text)
			return
		}
	}})
}
