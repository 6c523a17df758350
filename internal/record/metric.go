package record

import (
	"fmt"
	"math"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A Metric is a number that is computed of all robots in every period, and held against bounds.
// docs/results.md describes the fields. Those that are nil were never known.
type Metric struct {
	Name           string   `json:"name"`
	Unit           string   `json:"unit"`
	Periods        int      `json:"periods"` // in which it is known
	Unknown        int      `json:"unknown_periods,omitempty"`
	Min            *float64 `json:"min"`
	Max            *float64 `json:"max"`
	Mean           *float64 `json:"mean"`
	Last           *float64 `json:"last"`
	Outside        int      `json:"periods_outside"`
	LongestOutside int      `json:"longest_outside"` // periods in a row

	AtLeast, AtMost bool `json:"-"` // it has such a bound
	IsTotal         bool `json:"-"`

	// Course has a reading for each Width periods: the one that was nearest to a bound or
	// farthest past it, or with no bound the largest.
	Course []Reading `json:"-"`
	Width  int       `json:"-"`

	outsideFor int // periods in a row, up to now
}

// A Reading is a metric and its bounds in one period. Any may be NaN, and a bound infinite.
type Reading struct{ Value, Low, High float64 }

// Outside leaves room for rounding.
func (r Reading) Outside() bool {
	const slack = 1e-9
	return r.Value > r.High+slack*math.Abs(r.High) || r.Value < r.Low-slack*math.Abs(r.Low)
}

// excess is how far the value is outside its bounds, and negative within them.
func (r Reading) excess() float64 { return max(r.Value-r.High, r.Low-r.Value) }

func graver(a, b Reading) Reading {
	if math.IsNaN(a.excess()) || b.excess() > a.excess() || (b.excess() == a.excess() && b.Value > a.Value) {
		return b
	}
	return a
}

// Bounded reports whether the metric has a bound.
func (m Metric) Bounded() bool { return m.AtLeast || m.AtMost }

// Title names the metric in a figure or a table.
func (m Metric) Title() string {
	if m.IsTotal {
		return "total " + m.Name
	}
	return m.Name
}

func (m *Metric) add(r Reading) {
	period := m.Periods + m.Unknown
	if math.IsNaN(r.Low) || math.IsNaN(r.High) || !(math.Abs(r.Value) <= math.MaxFloat64) {
		r.Value = math.NaN()
		m.Unknown++
	} else {
		m.count(r)
	}
	m.Width = max(m.Width, 1)
	if period == maxCells*m.Width {
		for i := range maxCells / 2 {
			m.Course[i] = graver(m.Course[2*i], m.Course[2*i+1])
		}
		m.Course, m.Width = m.Course[:maxCells/2], 2*m.Width
	}
	if i := period / m.Width; i < len(m.Course) {
		m.Course[i] = graver(m.Course[i], r)
	} else {
		m.Course = append(m.Course, r)
	}
}

func (m *Metric) count(r Reading) {
	x := r.Value
	if m.Periods == 0 {
		m.Min, m.Max, m.Mean = &x, &x, &x
	}
	m.Periods++
	n := float64(m.Periods)
	m.Min, m.Max, m.Mean, m.Last = new(min(*m.Min, x)), new(max(*m.Max, x)), new(*m.Mean+(x/n-*m.Mean/n)), &x
	if !r.Outside() {
		m.outsideFor = 0
		return
	}
	m.Outside, m.outsideFor = m.Outside+1, m.outsideFor+1
	m.LongestOutside = max(m.LongestOutside, m.outsideFor)
}

// Clause says what values the metric took, and whether it kept to its bounds.
func (m Metric) Clause() string {
	if m.Max == nil {
		return m.Name + " was never known"
	}
	amount := func(x *float64) string { return strings.TrimSpace(fmt.Sprintf("%.6g %s", *x, m.Unit)) }
	clause := fmt.Sprintf("%s ranged from %.6g to %s", m.Name, *m.Min, amount(m.Max))
	switch {
	case m.IsTotal:
		clause = m.Name + " reached " + amount(m.Max)
	case m.Outside > 0 || m.Bounded():
		clause += ", ended at " + amount(m.Last)
	default:
		clause += ", and ended at " + amount(m.Last)
	}
	switch periods := text.Count(m.Periods, "period"); {
	case m.Outside > 0:
		clause += fmt.Sprintf(", and was %s in %d of %s", m.breach(), m.Outside, periods)
	case m.Bounded():
		clause += fmt.Sprintf(", and was never %s in %s", m.breach(), periods)
	}
	if m.Outside > 1 && !m.IsTotal {
		clause += fmt.Sprintf(", at most %d in a row", m.LongestOutside)
	}
	if worst := m.worst(); m.Outside > 0 && worst.excess() < 1e-5*math.Abs(worst.Value) { // too little for six digits
		clause += strings.TrimRight(fmt.Sprintf(", but by no more than %.2g %s", worst.excess(), m.Unit), " ")
	}
	if m.Unknown > 0 {
		clause += fmt.Sprintf("; in %d more it is not known", m.Unknown)
	}
	return clause
}

// worst returns the reading that was farthest past a bound.
func (m Metric) worst() Reading {
	worst := Reading{Value: math.NaN()}
	for _, r := range m.Course {
		worst = graver(worst, r)
	}
	return worst
}

func (m Metric) breach() string {
	switch {
	case !m.AtLeast:
		return "over its limit"
	case !m.AtMost:
		return "under its limit"
	}
	return "outside its limits"
}

// A Total is a metric that is a sum over the robots, as the summary's totals give it.
type Total struct {
	Name    string   `json:"name"`
	Unit    string   `json:"unit,omitempty"`
	Periods int      `json:"periods"`
	Unknown int      `json:"unknown_periods,omitempty"`
	Max     *float64 `json:"max"`
	Over    *int     `json:"periods_over_limit,omitempty"` // nil if it has no limit
}

// TotalsOf returns those of the metrics that are totals.
func TotalsOf(metrics []Metric) (totals []Total) {
	for _, m := range metrics {
		if !m.IsTotal {
			continue
		}
		t := Total{Name: m.Name, Unit: m.Unit, Periods: m.Periods, Unknown: m.Unknown, Max: m.Max}
		if m.AtMost {
			t.Over = &m.Outside
		}
		totals = append(totals, t)
	}
	return totals
}
