package record

import (
	"math"
	"slices"
	"sync"
)

// mostOpen bounds the periods that wait for a robot which lags behind the others.
const mostOpen = 1 << 18

// A Total is a quantity that was summed over the robots, in every period.
type Total struct {
	Name    string   `json:"name"`
	Unit    string   `json:"unit,omitempty"`
	Periods int      `json:"periods"` // in which it is known
	Unknown int      `json:"unknown_periods,omitempty"`
	Max     *float64 `json:"max"`                          // nil if it was never known
	Over    *int     `json:"periods_over_limit,omitempty"` // nil if it has no limit

	// Course has a reading for each Width periods: the one that was nearest to its
	// limit or farthest past it, or without a limit the largest.
	Course []Reading `json:"-"`
	Width  int       `json:"-"`
}

// A Reading is a total and its limit in one period. Either may be NaN, and the limit infinite.
type Reading struct{ Value, Limit float64 }

// Exceeds leaves room for the rounding of the parts.
func (r Reading) Exceeds() bool { return r.Value > r.Limit+1e-9*math.Abs(r.Limit) }

func graver(a, b Reading) Reading {
	excessA, excessB := a.Value-a.Limit, b.Value-b.Limit
	if math.IsNaN(excessA) || excessB > excessA || (excessB == excessA && b.Value > a.Value) {
		return b
	}
	return a
}

// Exceeded returns in how many periods the total was over its limit.
func (t Total) Exceeded() int {
	if t.Over == nil {
		return 0
	}
	return *t.Over
}

func (t *Total) add(r Reading) {
	period := t.Periods + t.Unknown
	if math.IsNaN(r.Limit) || !(math.Abs(r.Value) <= math.MaxFloat64) {
		r.Value = math.NaN()
		t.Unknown++
	} else {
		t.Periods, t.Max = t.Periods+1, larger(t.Max, new(r.Value))
	}
	if r.Exceeds() {
		t.Over = new(t.Exceeded() + 1)
	}
	t.Width = max(t.Width, 1)
	if period == maxCells*t.Width {
		for i := range maxCells / 2 {
			t.Course[i] = graver(t.Course[2*i], t.Course[2*i+1])
		}
		t.Course, t.Width = t.Course[:maxCells/2], 2*t.Width
	}
	if i := period / t.Width; i < len(t.Course) {
		t.Course[i] = graver(t.Course[i], r)
	} else {
		t.Course = append(t.Course, r)
	}
}

// A sum keeps what rounding takes from it, so that the order in which robots report
// does not show in a seeded run.
type sum struct{ rounded, lost float64 }

func (s *sum) add(x float64) {
	next := s.rounded + x
	taken := next - s.rounded
	s.rounded, s.lost = next, s.lost+((s.rounded-(next-taken))+(x-taken))
}

// An openPeriod has the parts of some robots.
type openPeriod struct {
	robots int
	sums   []sum
	limits []float64 // nil unless a robot has given them
}

func (p *openPeriod) add(parts []float64) {
	p.robots++
	for i, x := range parts {
		p.sums[i].add(x)
	}
}

// A Ledger makes totals from the parts of robots that each go at their own pace.
// It is safe for concurrent use.
type Ledger struct {
	robots   int
	limitsAt func(period int) []float64

	mu     sync.Mutex
	totals []Total
	first  int // the earliest period that is open
	open   []openPeriod
	ended  openPeriod // the parts of the robots that have left
}

// NewLedger takes the totals with their names, and with Over if they have a limit.
// limitsAt is for a period in which no robot gives the limits.
func NewLedger(totals []Total, robots int, limitsAt func(period int) []float64) *Ledger {
	return &Ledger{robots: robots, limitsAt: limitsAt, totals: totals, ended: openPeriod{sums: make([]sum, len(totals))}}
}

// Add takes a robot's part of each total, and the limits unless they are nil. Each
// robot must give the periods in order, from 0.
func (l *Ledger) Add(period int, parts, limits []float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if period < l.first { // it has been given up
		return
	}
	if period-l.first == len(l.open) {
		l.open = append(l.open, openPeriod{robots: l.ended.robots, sums: slices.Clone(l.ended.sums)})
	}
	p := &l.open[period-l.first]
	p.add(parts)
	if limits != nil {
		p.limits = limits
	}
	l.settle()
}

// Leave gives a robot's parts for the first period that it has not given, and for all after it.
func (l *Ledger) Leave(period int, parts []float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := max(period-l.first, 0); i < len(l.open); i++ {
		l.open[i].add(parts)
	}
	l.ended.add(parts)
	l.settle()
}

func (l *Ledger) settle() {
	for len(l.open) > 0 && (l.open[0].robots == l.robots || len(l.open) > mostOpen) {
		p := l.open[0]
		if p.limits == nil {
			p.limits = l.limitsAt(l.first)
		}
		for i, s := range p.sums {
			r := Reading{s.rounded + s.lost, p.limits[i]}
			if p.robots < l.robots {
				r.Value = math.NaN()
			}
			l.totals[i].add(r)
		}
		l.first, l.open = l.first+1, l.open[1:]
	}
}

// Totals covers the periods that every robot has given.
func (l *Ledger) Totals() []Total {
	l.mu.Lock()
	defer l.mu.Unlock()
	totals := slices.Clone(l.totals)
	for i := range totals {
		totals[i].Course = slices.Clone(totals[i].Course)
	}
	return totals
}
