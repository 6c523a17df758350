package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot/vg/draw"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/robot"
)

const latencyTitle, latencyLabel = "Step time against the period", "tick to actuation [ms]"

func joinedTimeline(runs []run) record.Timeline {
	var timelines []record.Timeline
	for _, r := range runs {
		timelines = append(timelines, r.view.Timeline)
	}
	return record.Join(timelines...)
}

const manualSeries = 3 // whose colour stands for the operator

func shadeOf(o record.Origin) color.Color {
	switch o.Source {
	case robot.FromCloud:
		return figure.Series(0).Color
	case robot.FromLocal:
		return figure.Series(2).Color
	case robot.FromHeld, robot.FromSafe:
		return figure.Series(1).Color
	}
	return figure.Series(manualSeries).Color
}

// origins shows where the inputs came from, unless all came from a lone cloud.
func origins(prefix string, runs []run) []Chart {
	t, r := joinedTimeline(runs), runs[0]
	lanes := t.LanesWith(len(r.Clouds))
	if len(lanes) < 2 {
		return nil
	}
	var names []string
	for _, l := range lanes {
		names = append(names, fmt.Sprintf("%v (%d)", l.Origin, l.Periods))
	}
	f := figure.NewLanes("time [s]", r.time(uint64(t.Periods)), names)
	for i, l := range lanes {
		f.Bars(i, shadeOf(l.Origin), r.bars(t, l))
	}
	markBans(f, runs)
	note := "In brackets: how many periods."
	if len(runs) > 1 || t.Width > 1 {
		note += " A bar's height is its share of the inputs at that time."
	}
	return []Chart{{prefix + "-sources.svg", "Where the inputs came from", note, figure.Sheet{f}}}
}

func (r run) bars(t record.Timeline, l record.Lane) (bars []figure.Bar) {
	for _, s := range t.Spells(l) {
		bars = append(bars, figure.Bar{From: r.time(uint64(s.From)), To: r.time(uint64(s.To)), Share: s.Share})
	}
	return bars
}

// markBans marks each place once, however many robots share it.
func markBans(f *figure.Figure, runs []run) {
	marked := map[figure.Point]bool{}
	markAttack(f, runs)
	for _, r := range runs {
		for i, c := range r.Clouds {
			if c.BannedAt == nil {
				continue
			}
			if at := figure.InLane(i, r.time(*c.BannedAt)); !marked[at] {
				marked[at] = true
				f.Alarm("banned from here on", at)
			}
		}
	}
}

// latency draws the time of one robot's verified steps.
func (r run) latency() Chart {
	f, t := r.overTime(latencyLabel), r.view.Timeline
	f.LogY = true
	var points []figure.Point
	for i, c := range t.Cells {
		p := figure.Point{X: r.time(uint64(i * t.Width)), Y: math.NaN()}
		if c.Slowest > 0 {
			p.Y = float64(c.Slowest) / float64(time.Millisecond)
		}
		points = append(points, p)
	}
	label, fine := "each verified step", figure.Series(0)
	if t.Width > 1 {
		label = fmt.Sprintf("the slowest of each %d periods", t.Width)
	}
	fine.Width = 0.9
	f.Line(label, fine, points)
	drawTimeLimits(f, r.plan)
	return r.chart("latency", latencyTitle, "", f)
}

// latencies compares robots: a box for each, or lines if boxes would not fit.
func latencies(runs []run) Chart {
	const mostBoxes = 40
	f, note := figure.New("robot", latencyLabel), "Boxes span the quartiles of verified steps, and whiskers the least and the most."
	f.LogY, f.Wide = true, true
	var percentiles [][]float64
	for _, r := range runs {
		percentiles = append(percentiles, r.view.Percentiles)
	}
	if len(runs) <= mostBoxes {
		for _, r := range runs {
			f.Categories = append(f.Categories, r.ID)
		}
		f.Boxes(percentiles)
	} else {
		f, note = rankedLatencies(percentiles), ""
	}
	drawTimeLimits(f, runs[0].plan)
	return Chart{"fleet-latency.svg", latencyTitle, note, figure.Sheet{f}}
}

func rankedLatencies(percentiles [][]float64) *figure.Figure {
	f := figure.New("robots, from the quickest to the slowest", latencyLabel)
	f.LogY, f.Wide = true, true
	for series, line := range []struct {
		label      string
		percentile int
	}{{"median", 50}, {"slowest step", 100}} {
		var values []float64
		for _, p := range percentiles {
			if p != nil {
				values = append(values, p[line.percentile])
			}
		}
		var points []figure.Point
		for rank, ms := range slices.Sorted(slices.Values(values)) {
			points = append(points, figure.Point{X: float64(rank + 1), Y: ms})
		}
		f.Line(line.label, figure.Series(series), points)
	}
	return f
}

func drawTimeLimits(f *figure.Figure, s *plan.Robot) {
	limit := func(name string, style draw.LineStyle, d time.Duration) {
		ms := record.Milliseconds(d)
		f.Span(ms, ms)
		f.Level(fmt.Sprint(name, ", ", d), style, ms)
	}
	limit("period", figure.Reference, s.Period)
	if s.Deadline > 0 && s.Deadline < s.Period {
		limit("deadline", figure.Bound, s.Deadline)
	}
}
