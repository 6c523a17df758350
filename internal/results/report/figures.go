package report

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/plot/vg/draw"

	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

const pathPoints = 600 // of a reference

// A run is all that is known of one robot.
type run struct {
	record.Robot
	view     record.View
	scenario *scenario.Scenario
}

func (r run) stoppedEarly() bool {
	return r.Outcome != robot.Completed && r.Outcome != robot.Interrupted
}

// stop returns the sample at which the robot stopped early, or −1.
func (r run) stop() int {
	if !r.stoppedEarly() {
		return -1
	}
	if i := slices.IndexFunc(r.view.Samples, func(s record.Sample) bool { return s.Verdict == robot.StepStopped }); i >= 0 {
		return max(i-1, 0)
	}
	return len(r.view.Samples) - 1
}

func (r run) attackLabel() string { return "attack begins: " + r.Attack.Name }

func (r run) chart(name, title, note string, panels ...*figure.Figure) Chart {
	return Chart{r.ID + "-" + name + ".svg", title, note, panels}
}

func (r run) charts() (charts []Chart) {
	if r.scenario.Plant.Wheeled() {
		path := newMap()
		r.drawPath(path, len(r.view.Samples), pathPoints)
		charts = []Chart{r.chart("path", "Path against the reference", "", path), r.chart("orientation", "Orientation", "", r.orientation())}
	}
	if bounds := r.scenario.Controller.Outputs; charts == nil || bounds.Any() {
		charts = append(charts, r.outputs())
	}
	charts = append(charts, r.inputs())
	if t := r.view.Tracking; t != nil {
		f := r.distance("|r − y|", t.Max, func(s record.Sample) []float64 { return s.R })
		charts = append(charts, r.chart("error", "Tracking error", Sentence(r.Waiting()), f))
	}
	if gap := r.view.TwinGap; gap != nil {
		f := r.distance("|y − y in the clear|", *gap, func(s record.Sample) []float64 { return s.TwinY })
		charts = append(charts, r.chart("twin", "Difference from the same loop in the clear", "", f))
	}
	return append(charts, r.chart("latency", "Step time against the period", "", latencies([]run{r})))
}

// Sentence gives a clause in lower-case English its capital and its full stop.
func Sentence(clause string) string {
	if clause == "" {
		return ""
	}
	return strings.ToUpper(clause[:1]) + clause[1:] + "."
}

func newMap() *figure.Figure {
	f := figure.New("x [m]", "y [m]")
	f.Equal = true
	return f
}

// drawPath draws about so many points of each line, and returns the middle of the
// top edge of the reference.
func (r run) drawPath(f *figure.Figure, drivenPoints, plannedPoints int) figure.Point {
	var planned, driven, coasted []figure.Point
	outline := r.scenario.Reference.Outline(plannedPoints)
	for _, p := range outline {
		planned = append(planned, figure.Point(p))
	}
	place := func(s record.Sample) figure.Point { return figure.Point{X: s.State[0], Y: s.State[1]} }
	for _, s := range r.view.Thinned(drivenPoints + 1) {
		if s.Verdict == robot.StepStopped {
			coasted = append(coasted, place(s))
		} else {
			driven = append(driven, place(s))
		}
	}
	f.Line("robot", figure.Series(0), driven)
	if len(planned) == 1 {
		f.Dots("set-point", 2, planned[0])
	} else {
		f.Line("reference", figure.Reference, planned)
	}
	if len(coasted) > 0 && coasted[0] != coasted[len(coasted)-1] {
		f.Line("after the stop", figure.Coasting, coasted)
	}
	if len(driven) > 0 {
		f.Dots("start", 0, driven[0])
	}
	if i := slices.IndexFunc(r.view.Samples, func(s record.Sample) bool { return r.Attack != nil && s.K >= r.Attack.From }); i >= 0 {
		f.Onset(r.attackLabel(), place(r.view.Samples[i]))
	}
	if i := r.stop(); i >= 0 {
		f.Alarm("stop: "+string(r.Outcome), place(r.view.Samples[i]))
	}
	low, high := scenario.Bounds(outline)
	return figure.Point{X: (low.X + high.X) / 2, Y: high.Y}
}

func latencies(runs []run) *figure.Figure {
	f := figure.New("robot", "tick to actuation [ms]")
	f.LogY, f.Wide = true, len(runs) > 1
	var percentiles [][]float64
	for _, r := range runs {
		f.Categories, percentiles = append(f.Categories, r.ID), append(percentiles, r.view.Percentiles)
	}
	f.Boxes(percentiles)
	s := runs[0].scenario
	limit := func(name string, style draw.LineStyle, d time.Duration) {
		ms := record.Milliseconds(d)
		f.Span(ms, ms)
		f.Level(fmt.Sprint(name, ", ", d), style, ms)
	}
	if limit("period", figure.Reference, s.Period); s.Deadline > 0 && s.Deadline < s.Period {
		limit("deadline", figure.Bound, s.Deadline)
	}
	return f
}

func overview(runs []run) []Chart {
	charts := []Chart{{"fleet-latency.svg", "Step time against the period", "", figure.Sheet{latencies(runs)}}}
	if !runs[0].scenario.Plant.Wheeled() {
		return charts
	}
	f := newMap()
	f.Wide = true
	points := max(4000/len(runs), 40)
	var tops []figure.Point
	for _, r := range runs {
		tops = append(tops, r.drawPath(f, points, points))
	}
	for i, r := range runs {
		f.Note("robot "+r.ID, tops[i])
	}
	return append([]Chart{{"fleet-paths.svg", "Paths against the references", "", figure.Sheet{f}}}, charts...)
}
