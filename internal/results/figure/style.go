package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Style is that of a line.
type Style = draw.LineStyle

// MaxSeries is how many series have a colour, a dash and a shape of their own.
const MaxSeries = 8

// Most of the colours are Okabe and Ito's, which the colour-blind can tell apart.
// Red is kept for what went wrong, and grey and even dashes for the reference.
var (
	palette = [MaxSeries]color.RGBA{{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {86, 180, 233, 255}, {150, 165, 0, 255}, {140, 90, 40, 255}, {100, 60, 190, 255}}
	dashes  = [MaxSeries][]vg.Length{nil, {7, 2}, {2, 1.5}, {7, 2, 1.5, 2}, {13, 3}, {13, 2, 4, 2}, {7, 2, 1.5, 2, 1.5, 2}, {1.5, 4}}
	shapes  = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, diamond{}, hollow{draw.CircleGlyph{}}, hollow{draw.BoxGlyph{}}, hollow{draw.PyramidGlyph{}}, hollow{diamond{}}}
	alarm   = color.RGBA{200, 50, 0, 255}
)

// Series is the style of the i-th measured series.
func Series(i int) draw.LineStyle {
	return draw.LineStyle{Color: palette[i%MaxSeries], Width: 1.6, Dashes: dashes[i%MaxSeries]}
}

// Companion is the style of what the i-th series is held to: a darker, finer line.
func Companion(i int, like draw.LineStyle) draw.LineStyle {
	c := palette[i%MaxSeries]
	like.Color = color.RGBA{c.R / 5 * 3, c.G / 5 * 3, c.B / 5 * 3, 255}
	return like
}

// Unattacked is the style of the i-th series in the run with no attack: broad and pale.
func Unattacked(i int) Style {
	c := palette[i%MaxSeries]
	return Style{Color: color.NRGBA{c.R, c.G, c.B, 70}, Width: 4}
}

// The styles of what a series is compared with.
var (
	Reference = draw.LineStyle{Color: color.Gray{40}, Width: 0.8, Dashes: []vg.Length{4, 3}}
	Bound     = draw.LineStyle{Color: color.Gray{40}, Width: 0.9, Dashes: []vg.Length{1, 2}}
	Limit     = draw.LineStyle{Color: alarm, Width: 1.2, Dashes: []vg.Length{6, 3}}
	Crowd     = draw.LineStyle{Color: color.NRGBA{0, 114, 178, 110}, Width: 0.7} // one of too many series to tell apart
	Edge      = draw.LineStyle{Color: color.Gray{70}, Width: 0.9}                // of a team's graph
	Shadow    = draw.LineStyle{Color: color.Gray{205}, Width: 4}
	Coasting  = draw.LineStyle{Color: alarm, Width: 1.2, Dashes: []vg.Length{2, 1.5}}
)

// glyph shifts the shapes after each round of colours, so that no pair repeats.
func glyph(i int) draw.GlyphStyle {
	return draw.GlyphStyle{Color: palette[i%MaxSeries], Radius: 2.8, Shape: shapes[(i+i/MaxSeries)%len(shapes)]}
}

type boldCross struct{}

func (boldCross) DrawGlyph(c *draw.Canvas, s draw.GlyphStyle, at vg.Point) {
	stroke, r := draw.LineStyle{Color: s.Color, Width: 2.2}, s.Radius
	c.StrokeLine2(stroke, at.X-r, at.Y-r, at.X+r, at.Y+r)
	c.StrokeLine2(stroke, at.X-r, at.Y+r, at.X+r, at.Y-r)
}

type boldRing struct{}

func (boldRing) DrawGlyph(c *draw.Canvas, s draw.GlyphStyle, at vg.Point) {
	var ring vg.Path
	ring.Move(vg.Point{X: at.X + s.Radius, Y: at.Y})
	ring.Arc(at, s.Radius, 0, 2*math.Pi)
	c.SetLineStyle(draw.LineStyle{Color: s.Color, Width: 1.3})
	c.Stroke(ring)
}

// A hollow shape has a rim that is thick enough to print.
type hollow struct{ draw.GlyphDrawer }

func (h hollow) DrawGlyph(c *draw.Canvas, s draw.GlyphStyle, at vg.Point) {
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.Color, Radius: 1.15 * s.Radius, Shape: h.GlyphDrawer}, at)
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: color.White, Radius: 0.6 * s.Radius, Shape: h.GlyphDrawer}, at)
}

type diamond struct{}

func (diamond) DrawGlyph(c *draw.Canvas, s draw.GlyphStyle, at vg.Point) {
	r := 1.2 * s.Radius
	c.FillPolygon(s.Color, []vg.Point{{X: at.X - r, Y: at.Y}, {X: at.X, Y: at.Y + r}, {X: at.X + r, Y: at.Y}, {X: at.X, Y: at.Y - r}})
}
