package sweep

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/results/report"
	"github.com/veriloop/veriloop/robot"
)

// A quantity is a measure that the table and the charts show.
type quantity struct {
	plan.Name
	file, title string
	pooling     Pooling
	of          measure
}

func (q quantity) isError() bool { return strings.HasPrefix(q.file, "error") }

// mostSignals is how many of a kind have figures of their own in the table and the charts.
const mostSignals = 4

// A quantityList grows by those that say something about the runs.
type quantityList []quantity

func (l *quantityList) add(wanted bool, file, label, unit, title string, p Pooling, of measure) {
	if wanted {
		*l = append(*l, quantity{plan.Name{Label: label, Unit: unit}, file, title, p, of})
	}
}

func (r Results) quantities() []quantity {
	var l quantityList
	l.add(r.some(isAttacked), "wrong-inputs", "wrong inputs", "", "Wrong inputs accepted", summed, wrongInputs)
	l.add(r.some(isShifted) && !r.outputs.mixed, "attack-effect", "attack's effect", r.outputs.unit, "Distance from the unattacked run", worst, attackEffect)
	r.addMetrics(&l)
	r.addSignals(&l)
	l.add(r.some(func(r result) bool { return r.Missed > 0 }), "missed", "missed", "", "Missed periods", summed, missed)
	l.add(r.some(func(r result) bool { return r.Local > 0 }), "local", "local", "", "Periods computed locally", summed, local)
	l.add(r.some(func(r result) bool { return !math.IsNaN(untilAlarm(r)) }), "alarm", "steps to alarm", "", "Steps from attack to alarm", worst, untilAlarm)
	l.add(r.some(func(r result) bool { return r.Steps > r.Local }), "latency", "latency", "ms", "Median latency", worst, latency)
	if len(r.First.Robots) == 1 {
		return l
	}
	for i, q := range l {
		if q.pooling != joint {
			l[i].Label += " (" + string(q.pooling) + ")"
		}
	}
	return l
}

// addMetrics shows of each the side on which it has a bound, or else its largest and last values.
func (r Results) addMetrics(l *quantityList) {
	for i, m := range r.metrics {
		file, bounded := fmt.Sprint("metric", i+1), m.AtLeast != nil || m.AtMost != nil
		l.add(m.AtLeast != nil, file+"-min", m.Label+", min", m.Unit, "Least "+m.Label, joint, ofMetric(false, i, least))
		l.add(m.AtMost != nil || !bounded, file+"-max", m.Label+", max", m.Unit, "Largest "+m.Label, joint, ofMetric(false, i, largest))
		l.add(!bounded, file+"-last", m.Label+", last", m.Unit, "Last "+m.Label, joint, ofMetric(false, i, lastValue))
		l.add(bounded, file+"-outside", "periods outside", "", "Periods with "+m.Label+" past its limit", joint, ofMetric(false, i, periodsOutside))
	}
	for i, t := range r.totals {
		file := fmt.Sprint("total", i+1)
		l.add(true, file, "total "+t.Label+", max", t.Unit, "Total of "+t.Label+", largest", joint, ofMetric(true, i, largest))
		l.add(t.Limited(), file+"-over", "periods over", "", "Periods with "+t.Label+" over its limit", joint, ofMetric(true, i, periodsOutside))
	}
}

// addSignals takes signals together only if they share a unit.
func (r Results) addSignals(l *quantityList) {
	y, u := r.outputs, r.inputs
	tracks := r.some(func(r result) bool { return r.Tracking != nil })
	l.add(tracks && !y.mixed, "error-rms", "error, rms", y.unit, "Tracking error, rms", worst, trackingRMS)
	l.add(tracks && !y.mixed, "error-max", "error, max", y.unit, "Tracking error, largest", worst, trackingMax)
	for i, n := range y.names[:min(r.tracked, len(y.names), mostSignals)] {
		file, label, title := fmt.Sprint("error-y", i+1), n.Label+" error", "Error of "+n.Label
		l.add(tracks, file+"-rms", label+", rms", n.Unit, title+", rms", worst, func(r result) float64 { return r.outputError(i).RMS })
		l.add(tracks && y.mixed, file+"-max", label+", max", n.Unit, title+", largest", worst, func(r result) float64 { return r.outputError(i).Max })
	}
	wantsOutputs := !tracks && r.metrics == nil
	l.add(wantsOutputs && !y.mixed, "output", "y, rms", y.unit, "Size of the output", averaged, outputRMS)
	for i, n := range y.apart() {
		l.add(wantsOutputs && i < mostSignals, fmt.Sprint("output", i+1), n.Label+", rms", n.Unit, "Size of "+n.Label, averaged, func(r result) float64 { return r.y.of(i) })
	}
	l.add(!u.mixed, "input", "u, rms", u.unit, "Size of the input", averaged, inputRMS)
	for i, n := range u.apart() {
		l.add(i < mostSignals, fmt.Sprint("input", i+1), n.Label+", rms", n.Unit, "Size of "+n.Label, averaged, func(r result) float64 { return r.u.of(i) })
	}
}

func untilAlarm(r result) float64 {
	if r.Outcome != robot.Tampered || r.Attack == nil {
		return math.NaN()
	}
	return haltedAt(r) - float64(r.Attack.From) + 1
}

// figures writes a column's numbers with four digits, or with as many as it takes to tell
// them apart, and to keep one such as 1.00008 from looking round.
func figures(values []float64) (cells []string) {
	const leastDigits, mostDigits = 4, 8
	write := func(x float64, digits int) string { return strconv.FormatFloat(x, 'g', digits, 64) }
	standsFor := func(x float64, digits int) bool {
		exact := write(x, mostDigits)
		looksRound := write(x, digits) == write(x, 1) && write(x, 1) != exact
		return !looksRound && !slices.ContainsFunc(values, func(other float64) bool {
			return write(other, digits) == write(x, digits) && write(other, mostDigits) != exact
		})
	}
	for _, x := range values {
		digits := leastDigits
		for digits < mostDigits && !standsFor(x, digits) {
			digits++
		}
		cell := write(x, digits)
		if math.IsNaN(x) {
			cell = report.Blank
		} else if x == math.Trunc(x) && math.Abs(x) < 1e9 {
			cell = asNumber(x)
		}
		cells = append(cells, cell)
	}
	return cells
}
