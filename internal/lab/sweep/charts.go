package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/internal/results/report"
)

// places returns an axis's values as numbers, or nil unless they all are, and are
// spread evenly enough to be told apart on one scale.
func places(a Axis) (xs []float64) {
	for _, value := range a.Values {
		x, err := text.Number(value)
		if d, notTime := time.ParseDuration(value); err != nil && notTime == nil {
			x, err = d.Seconds(), nil
		}
		if err != nil {
			return nil
		}
		xs = append(xs, x)
	}
	sorted := slices.Sorted(slices.Values(xs))
	if n := len(xs); n < 2 || (sorted[(n-1)/2]-sorted[0]) < (sorted[n-1]-sorted[0])/25 && n > 2 {
		return nil
	}
	return xs
}

// across picks the axis that the charts run along: that with the most values, and
// one of numbers before any other.
func (p Plan) across() (best int) {
	worth := func(a Axis) int { return len(a.Values) + min(len(places(a)), 1)*MaxRuns }
	for i, a := range p.Axes {
		if worth(a) > worth(p.Axes[best]) {
			best = i
		}
	}
	return best
}

// label names the values on the axes that vary, but for one, as briefly as is clear.
func (r Results) label(combination, except int) string {
	var parts []string
	for i, value := range r.values(combination) {
		a := r.Axes[i]
		if i == except || len(a.Values) == 1 {
			continue
		}
		name := plan.Name{Label: a.Key[strings.LastIndexByte(a.Key, '.')+1:]}
		if a.Label != "" {
			name = a.name()
		}
		parts = append(parts, strings.TrimSpace(name.Label+" = "+text.Line(shown(value))+" "+name.Unit))
	}
	return strings.Join(parts, ", ")
}

func (r Results) dependence() report.Section {
	along := r.across()
	section := report.Section{Title: "Against " + r.Axes[along].name().Label}
	var labels []string
	series := map[string][]group{}
	for _, g := range r.groups() {
		label := r.label(g.combination, along)
		if series[label] == nil {
			labels = append(labels, label)
		}
		series[label] = append(series[label], g)
	}
	if r.Repeat > 1 {
		section.Note = "Points are means, and bars span the least and the most. "
	}
	if len(labels) > 1 {
		section.Note += "Series are shifted sideways a little, so that none hides another. "
	}
	if len(labels) > figure.MaxSeries {
		section.Note += fmt.Sprintf("These are the first %d of %d series.", figure.MaxSeries, len(labels))
		labels = labels[:figure.MaxSeries]
	}
	for i, q := range r.quantities() {
		if i > 0 && r.isFlat(q) { // the table says as much
			continue
		}
		chart := report.Chart{File: "sweep-" + q.file + ".svg", Title: q.title, Sheet: figure.Sheet{r.plot(q, along, labels, series)}}
		for _, caveat := range r.Caveats() {
			if q.isError() {
				chart.Note += report.Sentence(caveat) + " "
			}
		}
		section.Charts = append(section.Charts, chart)
	}
	return section
}

func (r Results) isFlat(q quantity) bool {
	groups := r.groups()
	first, _, _ := statistics(groups[0].runs, q.of)
	return !slices.ContainsFunc(groups, func(g group) bool {
		mean, _, _ := statistics(g.runs, q.of)
		return mean != first
	})
}

func (r Results) plot(q quantity, along int, labels []string, series map[string][]group) *figure.Figure {
	const logarithmicFrom = 300
	axis := r.Axes[along]
	name, xs := axis.name(), places(axis)
	f := figure.New(name.String(), q.String())
	_, low, high := statistics(r.finished, q.of)
	f.LogY = low > 0 && high > logarithmicFrom*low
	if !f.LogY {
		f.Span(0, 0)
	}
	if high == 0 && low == 0 {
		f.Span(0, 1)
	}
	shift, joined := 0.6/float64(len(labels)), xs != nil
	if xs != nil {
		shift = (slices.Max(xs) - slices.Min(xs)) / max(80, 2*float64(len(xs)*len(labels)))
	} else {
		_, notNumber := text.Number(axis.Values[0])
		joined = notNumber == nil
		for i, value := range axis.Values {
			f.Categories, xs = append(f.Categories, text.Line(shown(value))), append(xs, float64(i))
		}
	}
	for i, label := range labels {
		var means []figure.Point
		for _, g := range series[label] {
			x := xs[slices.Index(axis.Values, r.values(g.combination)[along])] + shift*(float64(i)-float64(len(labels)-1)/2)
			mean, low, high := statistics(g.runs, q.of)
			f.Range(i, x, low, high)
			means = append(means, figure.Point{X: x, Y: mean})
		}
		slices.SortFunc(means, func(a, b figure.Point) int { return cmp.Compare(a.X, b.X) })
		if joined {
			f.Line(label, figure.Series(i), means)
		}
		f.Dots(label, i, means...)
	}
	return f
}

func (r Results) overTime() report.Section {
	f := figure.New("time [s]", r.First.Representative().Names.Y[0].String())
	f.Wide = true
	runs := slices.DeleteFunc(slices.Clone(r.finished), func(r result) bool { return r.trace == nil || r.trace.y == nil })
	// A run that diverges would flatten the others.
	calmest := math.Inf(1)
	for _, run := range runs {
		calmest = min(calmest, run.trace.size())
	}
	var ends, longest []figure.Point // of the runs that stopped; the reference that is drawn
	note := ""
	for i, run := range runs {
		label, points := cmp.Or(r.label(r.combination(run.index), -1), r.First.Representative().Names.Y[0].Label), run.trace.y
		if far := slices.IndexFunc(points, func(p figure.Point) bool { return calmest > 0 && math.Abs(p.Y) > 10*calmest }); far > 0 {
			points, note = points[:far], "A line ends where it passes ten times the size of the calmest."
		} else if isStopped(run) {
			ends = append(ends, points[len(points)-1])
		}
		f.Line(label, figure.Series(i), points)
		if run.Attack != nil {
			f.Moment("attack begins", run.trace.attackAt)
		}
	}
	for _, run := range runs {
		// Copies of one dashed line would fill each other's gaps.
		if goal := run.trace.r; !slices.Equal(goal, longest[:min(len(goal), len(longest))]) {
			f.Line("reference", figure.Reference, figure.Sharpen(goal))
			longest = goal
		}
	}
	for _, end := range ends {
		f.Alarm("end of a run that stopped", end)
	}
	if len(runs) < r.combinations {
		note += fmt.Sprintf(" These are %d of %d combinations.", len(runs), r.combinations)
	}
	title := "The first output"
	if robots := r.First.RobotIDs(); len(robots) > 1 {
		title += " of " + robots[0]
	}
	return report.Section{Title: "Over time", Charts: []report.Chart{{File: "sweep-traces.svg", Title: fmt.Sprint(title, ", with seed ", r.Seed), Note: note, Sheet: figure.Sheet{f}}}}
}

func (t *trace) size() (most float64) {
	for _, p := range slices.Concat(t.y, t.r) {
		if math.Abs(p.Y) > most { // which a bad sample is not
			most = math.Abs(p.Y)
		}
	}
	return most
}
