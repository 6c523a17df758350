package report

import (
	"fmt"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
)

func metricSentence(m record.Metric) string {
	if m.IsTotal {
		return "The total of " + m.Clause() + "."
	}
	return "The " + m.Clause() + "."
}

// metricCharts draws each metric against its bounds, and beside its course with no attack
// unless that is nil.
func metricCharts(metrics, unattacked []record.Metric, runs []run) (charts []Chart) {
	numbers := map[string]int{}
	for i, m := range metrics {
		course := func(m record.Metric, of func(record.Reading) float64) (points []figure.Point) {
			for cell, reading := range m.Course {
				points = append(points, figure.Point{X: runs[0].time(uint64(cell * m.Width)), Y: of(reading)})
			}
			return points
		}
		value := func(r record.Reading) float64 { return r.Value }
		f, kind, label := fleetOverTime(runs, plan.Name{Label: m.Name, Unit: m.Unit}.String()), "metric", m.Name
		f.Wide = true
		line := func(label string, style figure.Style, points []figure.Point) {
			f.Line(label, style, figure.Sharpen(points))
		}
		if m.IsTotal {
			kind, label, line = "total", "total", f.Steps
			f.Span(0, 0)
		}
		if unattacked != nil {
			line(unattackedLabel, figure.Unattacked(0), course(unattacked[i], value))
		}
		line(label, figure.Series(0), course(m, value))
		f.Line("limit", figure.Limit, figure.Sharpen(course(m, func(r record.Reading) float64 { return r.High })))
		f.Line("limit", figure.Limit, figure.Sharpen(course(m, func(r record.Reading) float64 { return r.Low })))
		breach := "over the limit"
		if m.AtLeast {
			breach = "past the limit"
		}
		var outside []float64
		for cell, reading := range m.Course {
			if reading.Outside() {
				outside = append(outside, runs[0].time(uint64(cell*m.Width)))
			}
		}
		f.Rug(breach, true, outside)
		note := metricSentence(m)
		if m.Width > 1 {
			note += fmt.Sprintf(" Each point is the worst of %d periods.", m.Width)
		}
		numbers[kind]++
		charts = append(charts, Chart{fmt.Sprintf("fleet-%s%d.svg", kind, numbers[kind]), capitalised(m.Title()), note, figure.Sheet{f}})
	}
	return charts
}
