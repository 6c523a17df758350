package report

import (
	"fmt"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
)

// mostRecorded is how many of the recorded names get a figure.
const mostRecorded = 8

// recorded draws what the law records: numbers and short vectors over time, and each
// long vector as it was at several moments.
func (r run) recorded() (charts []Chart) {
	var overTime figure.Sheet
	names, note := r.plan.Recorded, ""
	if len(names) > mostRecorded {
		names, note = names[:mostRecorded], fmt.Sprintf("Only the first %d names are drawn; the CSV file has them all.", mostRecorded)
	}
	for i, name := range names {
		if name.Len > figure.MaxSeries {
			charts = append(charts, r.chart(fmt.Sprint("recorded", i+1), name.Name+", as it changes", note, r.snapshots(name)))
			continue
		}
		f := r.overTime(name.Name)
		for j, label := range name.Entries() {
			if name.Len == 1 {
				label = "" // its axis names it
			}
			f.Line(label, figure.Series(j), figure.Sharpen(r.signal(name.First+j, func(s record.Sample) []float64 { return s.Recorded })))
		}
		overTime = append(overTime, f)
	}
	if overTime != nil {
		charts = append(charts, r.chart("recorded", "Recorded values", note, overTime...))
	}
	return charts
}

func (r run) snapshots(name plan.Named) *figure.Figure {
	f := figure.New("entry", name.Name)
	for i, s := range r.view.Snapshots() {
		var points []figure.Point
		for j, x := range name.Of(s.Recorded) {
			points = append(points, figure.Point{X: float64(j + 1), Y: x})
		}
		f.Line(fmt.Sprintf("at %.6g s", r.time(s.K)), figure.Series(i), points)
	}
	return f
}
