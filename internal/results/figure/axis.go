package figure

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"
)

func (f *Figure) setRanges(area draw.Canvas) {
	x, y := &f.plot.X, &f.plot.Y
	if f.Categories != nil {
		x.Min, x.Max = min(x.Min, -0.5), max(x.Max, float64(len(f.Categories))-0.5)
	}
	if f.Equal {
		widen(x, 0.04)
	} else {
		widen(x, 0.01)
	}
	most := min(8, max(4, float64(area.Size().Y)/24))
	y.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick { return f.upTicks(low, high, most) })
	if f.LogY {
		y.Min, y.Max = y.Min-0.1, y.Max+0.1
	}
	room := float64(area.Size().X) - 60 // less the y axis
	x.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick { return f.acrossTicks(low, high, room) })
	widen(y, 0.07)
	if !f.Equal {
		return
	}
	for range 2 { // new ranges bring new tick labels, which move the area a little
		size := f.plot.DataCanvas(area).Size()
		spanX, spanY := x.Max-x.Min, y.Max-y.Min
		perPoint := max(spanX/float64(size.X), spanY/float64(size.Y))
		widen(x, (perPoint*float64(size.X)/spanX-1)/2)
		widen(y, (perPoint*float64(size.Y)/spanY-1)/2)
	}
}

// widen adds a share of an axis's span at each end, and gives a flat or empty
// axis a span.
func widen(a *plot.Axis, share float64) {
	if a.Min > a.Max {
		a.Min, a.Max = 0, 1
	}
	margin := (a.Max - a.Min) * share
	if size := max(math.Abs(a.Min), math.Abs(a.Max)); a.Max-a.Min <= max(size*1e-6, 1e-100) {
		margin = max(size/10, 1e-3)
	}
	a.Min, a.Max = a.Min-margin, a.Max+margin
}

// roundTicks marks up to about so many multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high, most float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > most {
			step *= factor
		}
	}
	for i := math.Ceil(low / step); i*step <= high && len(ticks) < 20; i++ {
		ticks = append(ticks, tick(i*step+0))
	}
	return ticks
}

func (f *Figure) upTicks(low, high, most float64) []plot.Tick {
	ticks := roundTicks(low, high, most)
	if f.LogY {
		ticks = f.decadeTicks(low, high, most)
	}
	if f.Whole {
		ticks = slices.DeleteFunc(ticks, func(t plot.Tick) bool { return t.Value != math.Round(t.Value) })
	}
	if f.lanes != nil {
		ticks = nil
		for i, name := range f.lanes {
			ticks = append(ticks, plot.Tick{Value: -float64(i), Label: name + " "})
		}
	}
	for i := range ticks {
		ticks[i].Label += "  " // or it would touch its tick
	}
	return ticks
}

// acrossTicks marks the x axis, and labels as many ticks as fit in so many points.
func (f *Figure) acrossTicks(low, high, room float64) []plot.Tick {
	const gap = 6
	ticks := roundTicks(low, high, max(8, room/50))
	if f.Categories != nil {
		ticks = nil
		for i, name := range f.Categories {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: Shorten(name, 24)})
		}
	}
	widest := 0.0
	for _, t := range ticks {
		widest = max(widest, widerFonts*float64(f.plot.X.Tick.Label.Width(t.Label)))
	}
	if len(ticks) > 1 {
		stride := int((widest+gap)/(room*(ticks[1].Value-ticks[0].Value)/(high-low))) + 1
		if stride > 1 && len(ticks) <= 16 && f.Categories != nil { // names cannot be guessed from their neighbours
			label := &f.plot.X.Tick.Label
			label.Rotation, label.XAlign, label.YAlign, stride = math.Pi/4, draw.XRight, draw.YCenter, 1
		}
		for i := range ticks {
			if i%stride != 0 {
				ticks[i].Label = ""
			}
		}
	}
	return ticks
}

// Shorten cuts a text to so many characters, and shows that it did.
func Shorten(s string, most int) string {
	if runes := []rune(s); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return s
}

// decadeTicks marks an axis of logarithms.
func (f *Figure) decadeTicks(low, high, most float64) (ticks []plot.Tick) {
	if f.Floor > 0 {
		ticks, low = append(ticks, plot.Tick{Value: math.Log10(f.Floor), Label: "0"}), math.Log10(2*f.Floor)
	}
	if high-low < 1 && f.Floor == 0 { // too few multiples of 1, 2 and 5 would fit
		ticks = roundTicks(math.Pow(10, low), math.Pow(10, high), most)
		for i := range ticks {
			ticks[i].Value = math.Log10(ticks[i].Value)
		}
		return ticks
	}
	stride := int((high-low)/most) + 1
	for power := int(math.Floor(low)); float64(power) <= high; power++ {
		for _, factor := range []float64{1, 2, 5} {
			t := tick(factor * math.Pow10(power))
			if t.Value = math.Log10(t.Value); t.Value >= low && t.Value <= high && power%stride == 0 && (factor == 1 || high-low < most/2.5) {
				ticks = append(ticks, t)
			}
		}
	}
	return ticks
}

func tick(value float64) plot.Tick {
	return plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'g', 8, 64)}
}
