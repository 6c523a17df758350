package sweep

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/record"
)

// A Pooling says how a result of several robots becomes one figure.
type Pooling string

const (
	summed   Pooling = "sum"
	averaged Pooling = "mean" // of the squares, for an rms
	worst    Pooling = "worst"
	joint    Pooling = "joint" // computed of all robots at once, as a metric is
)

// A Column is one of the results in sweep.csv.
type Column struct {
	Name       string  `json:"name"`
	OverRobots Pooling `json:"over_robots"`
	MixesUnits bool    `json:"mixes_units,omitempty"` // it adds up signals that are not known to share a unit

	cell func(result) string
}

// A measure is a number that a run gives, or NaN where it does not apply.
type measure func(result) float64

func number(name string, p Pooling, of measure) Column {
	return Column{Name: name, OverRobots: p, cell: func(r result) string { return asNumber(of(r)) }}
}

func words(name string, of func(result) string) Column {
	return Column{Name: name, OverRobots: worst, cell: func(r result) string { return asText(of(r)) }}
}

func (c Column) mixing(mixes bool) Column {
	c.MixesUnits = mixes
	return c
}

// columns keeps the order in which they were added to the format.
func (s *Study) columns() []Column {
	y, u := s.outputs.mixed, s.inputs.mixed
	list := []Column{
		words("outcome", func(r result) string { return string(r.Outcome) }),
		number("steps", summed, func(r result) float64 { return float64(r.Steps) }),
		number("missed", summed, missed),
		number("halted_at", worst, haltedAt),
		number("wrong_inputs", summed, wrongInputs),
		number("tracking_rms", worst, trackingRMS).mixing(y),
		number("tracking_max", worst, trackingMax).mixing(y),
		number("final_error", worst, func(r result) float64 { return optional(r.FinalError) }).mixing(y),
		number("after_stop_max", worst, func(r result) float64 { return spread(r.AfterStop).Max }).mixing(y),
		number("reference_waited", summed, func(r result) float64 { return float64(r.Waited) }),
		number("twin_difference", worst, func(r result) float64 { return optional(r.TwinGap) }).mixing(y),
		number("y_rms", averaged, outputRMS).mixing(y),
		number("u_rms", averaged, inputRMS).mixing(u),
		number("latency_ms", worst, latency),
		words("reason", func(r result) string { return r.Reason }),
		words("warnings", func(r result) string { return strings.Join(r.Warnings, "; ") }),
		number("seconds", worst, func(r result) float64 { return r.length.Seconds() }),
		number("local", summed, local),
		number("banned", worst, func(r result) float64 { return float64(r.Banned()) }),
	}
	for i := range s.tracked {
		list = append(list,
			number(fmt.Sprintf("y%d_error_rms", i+1), worst, func(r result) float64 { return r.outputError(i).RMS }),
			number(fmt.Sprintf("y%d_error_max", i+1), worst, func(r result) float64 { return r.outputError(i).Max }))
	}
	for i := range s.totals {
		list = append(list,
			number(fmt.Sprintf("total%d_max", i+1), summed, ofMetric(true, i, largest)),
			number(fmt.Sprintf("total%d_over_limit", i+1), joint, ofMetric(true, i, periodsOutside)))
	}
	list = append(list, number("attack_effect", worst, attackEffect).mixing(y), number("alarms", worst, func(r result) float64 { return float64(r.Alarms()) }))
	for i := range s.metrics {
		column := func(suffix string, of metricMeasure) Column {
			return number(fmt.Sprintf("metric%d_%s", i+1, suffix), joint, ofMetric(false, i, of))
		}
		list = append(list, column("min", least), column("max", largest), column("mean", meanValue), column("last", lastValue),
			column("periods_outside", periodsOutside), column("longest_outside", longestOutside))
	}
	for i := range s.outputs.apart() {
		list = append(list, number(fmt.Sprintf("y%d_rms", i+1), averaged, func(r result) float64 { return r.y.of(i) }))
	}
	for i := range s.inputs.apart() {
		list = append(list, number(fmt.Sprintf("u%d_rms", i+1), averaged, func(r result) float64 { return r.u.of(i) }))
	}
	return list
}

// A metricMeasure is a number that a metric gives, or NaN.
type metricMeasure func(record.Metric) float64

// ofMetric measures a run's i-th total, or else its i-th other metric.
func ofMetric(total bool, i int, of metricMeasure) measure {
	return func(r result) float64 {
		ofKind := slices.DeleteFunc(slices.Clone(r.metrics), func(m record.Metric) bool { return m.IsTotal != total })
		if i >= len(ofKind) {
			return math.NaN()
		}
		return of(ofKind[i])
	}
}

func least(m record.Metric) float64     { return optional(m.Min) }
func largest(m record.Metric) float64   { return optional(m.Max) }
func meanValue(m record.Metric) float64 { return optional(m.Mean) }
func lastValue(m record.Metric) float64 { return optional(m.Last) }

func periodsOutside(m record.Metric) float64 { return ifBounded(m, m.Outside) }
func longestOutside(m record.Metric) float64 { return ifBounded(m, m.LongestOutside) }

func ifBounded(m record.Metric, periods int) float64 {
	if !m.Bounded() {
		return math.NaN()
	}
	return float64(periods)
}

func optional(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}

func spread(s *record.Spread) record.Spread {
	if s == nil {
		return record.Spread{RMS: math.NaN(), Max: math.NaN()}
	}
	return *s
}

func (r result) outputError(i int) record.Spread {
	if i >= len(r.Outputs) {
		return spread(nil)
	}
	return r.Outputs[i].Spread
}

func haltedAt(r result) float64 {
	if r.HaltedAt == nil {
		return math.NaN()
	}
	return float64(*r.HaltedAt)
}

func latency(r result) float64 {
	if r.Steps == r.Local {
		return math.NaN()
	}
	return r.Latency.P50
}

func local(r result) float64        { return float64(r.Local) }
func missed(r result) float64       { return float64(r.Missed) }
func wrongInputs(r result) float64  { return float64(r.Wrong()) }
func trackingRMS(r result) float64  { return spread(r.Tracking).RMS }
func trackingMax(r result) float64  { return spread(r.Tracking).Max }
func outputRMS(r result) float64    { return r.y.all }
func inputRMS(r result) float64     { return r.u.all }
func attackEffect(r result) float64 { return optional(r.AttackEffect) }
