package figure

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"
)

func (f *Figure) setRanges(area draw.Canvas) {
	x, y := &f.plot.X, &f.plot.Y
	if f.Equal {
		widen(x, 0.04)
	} else {
		widen(x, 0.01)
	}
	if f.LogY {
		y.Tick.Marker, y.Min, y.Max = plot.TickerFunc(decadeTicks), y.Min-0.1, y.Max+0.1
	}
	if widen(y, 0.06); !f.Equal {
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

// roundTicks marks multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/8)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 8 {
			step *= factor
		}
	}
	for i := math.Ceil(low / step); i*step <= high && len(ticks) < 20; i++ {
		ticks = append(ticks, tick(i*step+0))
	}
	return ticks
}

// decadeTicks marks an axis of logarithms.
func decadeTicks(low, high float64) (ticks []plot.Tick) {
	for power := int(math.Floor(low)); float64(power) <= high; power++ {
		for _, factor := range []float64{1, 2, 5} {
			t := tick(factor * math.Pow10(power))
			if t.Value = math.Log10(t.Value); t.Value >= low && t.Value <= high && (factor == 1 || high-low < 4) {
				ticks = append(ticks, t)
			}
		}
	}
	return ticks
}

func tick(value float64) plot.Tick {
	return plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'g', 8, 64)}
}
