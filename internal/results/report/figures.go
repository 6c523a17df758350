package report

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/fleet/scenario"
	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/internal/results/record"
	"github.com/veriloop/veriloop/robot"
)

const (
	maxSeries  = 6   // signals in one figure; the CSV has them all
	pathPoints = 600 // of a reference
)

// A run is all that is known of one robot.
type run struct {
	record.Robot
	view     record.View
	scenario *scenario.Scenario
}

// A chart is a figure with its file name and caption.
type chart struct {
	name, title string
	*figure.Figure
}

func (r run) stoppedEarly() bool {
	return r.Outcome != robot.Completed && r.Outcome != robot.Interrupted
}

func (r run) charts() []chart {
	var charts []chart
	if r.scenario.Plant.Wheeled() {
		path := newMap()
		r.drawPath(path, r.view.Samples, pathPoints)
		charts = []chart{{"path", "Path against the reference", path}, {"orientation", "Orientation", r.orientation()}}
	} else {
		charts = []chart{{"outputs", "Outputs y and reference r", r.outputs()}}
	}
	charts = append(charts, chart{"inputs", "Inputs u", r.inputs()})
	if r.view.Tracking != nil {
		charts = append(charts, chart{"error", "Tracking error", r.distance("|r − y|", func(s record.Sample) []float64 { return s.R })})
	}
	if r.view.TwinGap != nil {
		charts = append(charts, chart{"twin", "Difference from the same loop in the clear", r.distance("|y − y in the clear|", func(s record.Sample) []float64 { return s.TwinY })})
	}
	return append(charts, chart{"latency", "Step time against the period", latencies([]run{r})})
}

func newMap() *figure.Figure {
	f := figure.New("x [m]", "y [m]")
	f.Equal = true
	return f
}

// drawPath returns the middle of the top edge of the reference.
func (r run) drawPath(f *figure.Figure, samples []record.Sample, points int) figure.Point {
	var planned, driven []figure.Point
	outline := r.scenario.Reference.Outline(points)
	for _, p := range outline {
		planned = append(planned, figure.Point(p))
	}
	for _, s := range samples {
		driven = append(driven, figure.Point{X: s.State[0], Y: s.State[1]})
	}
	f.Line("robot", figure.Series(0), driven)
	if len(planned) == 1 {
		f.Dots("set-point", 2, planned[0])
	} else {
		f.Line("reference", figure.Reference, planned)
	}
	if len(driven) > 0 {
		if f.Dots("start", 0, driven[0]); r.stoppedEarly() {
			f.Alarm("stop: "+string(r.Outcome), driven[len(driven)-1])
		}
	}
	low, high := scenario.Bounds(outline)
	return figure.Point{X: (low.X + high.X) / 2, Y: high.Y}
}

// over returns a value over time. A value of NaN is left out.
func (r run) over(value func(record.Sample) float64) []figure.Point {
	points := make([]figure.Point, len(r.view.Samples))
	for i, s := range r.view.Samples {
		points[i] = figure.Point{X: record.Seconds(s.K, r.scenario.Period), Y: value(s)}
	}
	return points
}

func (r run) signal(i int, of func(record.Sample) []float64) []figure.Point {
	return r.over(func(s record.Sample) float64 {
		if v := of(s); i < len(v) {
			return v[i]
		}
		return math.NaN()
	})
}

// measured draws a series, and marks its end if the robot stopped early.
func (r run) measured(f *figure.Figure, label string, i int, points []figure.Point) {
	if f.Line(label, figure.Series(i), points); r.stoppedEarly() && len(points) > 0 && i == 0 {
		f.Alarm("stop: "+string(r.Outcome), points[len(points)-1])
	}
}

func (r run) orientation() *figure.Figure {
	f := figure.New("time [s]", "θ [rad]")
	r.measured(f, "robot", 0, r.over(func(s record.Sample) float64 { return s.State[2] }))
	f.Line("reference", figure.Reference, r.over(func(s record.Sample) float64 {
		if p, ok := r.scenario.Reference.Pose(s.Index); ok {
			return s.State[2] + math.Remainder(p.Theta-s.State[2], 2*math.Pi)
		}
		return math.NaN()
	}))
	return f
}

// signals draws up to maxSeries of n signals over their twins.
func (r run) signals(name, unit string, n int, of, twin func(record.Sample) []float64) *figure.Figure {
	label := name + unit
	if n > maxSeries {
		label += fmt.Sprintf(" (the first %d of %d)", maxSeries, n)
	}
	f := figure.New("time [s]", label)
	for i := range min(n, maxSeries) {
		f.Line("in the clear", figure.Shadow, r.signal(i, twin))
	}
	for i := range min(n, maxSeries) {
		r.measured(f, fmt.Sprint(name, i+1), i, r.signal(i, of))
	}
	return f
}

func (r run) outputs() *figure.Figure {
	shape := r.scenario.Law.Shape()
	f := r.signals("y", "", shape.Measurements, func(s record.Sample) []float64 { return s.Y }, func(s record.Sample) []float64 { return s.TwinY })
	for i := range min(shape.References, maxSeries) {
		f.Line("r", figure.Reference, r.signal(i, func(s record.Sample) []float64 { return s.R }))
	}
	return f
}

func (r run) inputs() *figure.Figure {
	unit := ""
	if r.scenario.Plant.Wheeled() {
		unit = " [m/s]"
	}
	return r.signals("u", unit, r.scenario.Law.Shape().Inputs, func(s record.Sample) []float64 { return s.U }, func(s record.Sample) []float64 { return s.TwinU })
}

func (r run) distance(label string, from func(record.Sample) []float64) *figure.Figure {
	scale := 1.0
	if r.scenario.Plant.Wheeled() {
		label, scale = label+" [mm]", 1000
	}
	f := figure.New("time [s]", label)
	r.measured(f, "", 0, r.over(func(s record.Sample) float64 {
		if len(from(s)) != len(s.Y) {
			return math.NaN()
		}
		return scale * floats.Distance(from(s), s.Y, 2)
	}))
	return f
}

func latencies(runs []run) *figure.Figure {
	f := figure.New("", "measurement to actuation [ms]")
	f.LogY, f.Wide = true, len(runs) > 1
	var names []string
	var percentiles [][]float64
	for _, r := range runs {
		names, percentiles = append(names, r.ID), append(percentiles, r.view.Percentiles)
	}
	f.Boxes(names, percentiles)
	period := runs[0].scenario.Period
	ms := period.Seconds() * 1e3
	f.Line(fmt.Sprint("period, ", period), figure.Reference, []figure.Point{{X: -1, Y: ms}, {X: float64(len(runs)), Y: ms}})
	return f
}

func overview(runs []run) []chart {
	charts := []chart{{"latency", "Step time against the period", latencies(runs)}}
	if !runs[0].scenario.Plant.Wheeled() {
		return charts
	}
	f := newMap()
	f.Wide = true
	points := max(4000/len(runs), 40)
	for _, r := range runs {
		top := r.drawPath(f, r.view.Thinned(points), points)
		if len(runs) <= 100 {
			f.Note(r.ID, top)
		}
	}
	return append([]chart{{"paths", "Paths against the references", f}}, charts...)
}
