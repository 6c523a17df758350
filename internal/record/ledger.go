package record

import (
	"math"
	"slices"
	"sync"
)

// A period is given up once a robot is so many periods ahead of it, or so many rows wait in all.
const mostAhead, mostWaiting = 1 << 18, 1 << 20

// A Ledger makes metrics from the rows of robots that each go at their own pace. A row is
// what the metrics need of one robot in one period. It is safe for concurrent use.
type Ledger[Row any] struct {
	read func(period int, rows []*Row) []Reading

	mu      sync.Mutex
	metrics []Metric
	period  int // the earliest that is open
	robots  []account[Row]
	behind  int // robots that have yet to give that period
	waiting int // rows
}

// An account is where one robot stands.
type account[Row any] struct {
	given int    // periods
	rows  []*Row // from the earliest open period on
	final *Row   // stands for all later periods; nil until the robot has left
}

// NewLedger takes the metrics with their names and kinds. read gives a reading of each from
// the robots' rows of one period.
func NewLedger[Row any](metrics []Metric, robots int, read func(period int, rows []*Row) []Reading) *Ledger[Row] {
	return &Ledger[Row]{read: read, metrics: metrics, robots: make([]account[Row], robots), behind: robots}
}

// Add takes a robot's row for its next period.
func (l *Ledger[Row]) Add(robot int, row Row) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := &l.robots[robot]
	a.given++
	if a.given <= l.period { // it has been given up
		return
	}
	if len(a.rows) == 0 {
		l.behind--
	}
	a.rows, l.waiting = append(a.rows, &row), l.waiting+1
	if len(a.rows) > mostAhead || l.waiting > mostWaiting {
		l.close()
	}
	l.settle()
}

// Leave gives a robot's row for all periods that it has not given.
func (l *Ledger[Row]) Leave(robot int, row Row) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := &l.robots[robot]
	if len(a.rows) == 0 {
		l.behind--
	}
	a.final = &row
	l.settle()
}

func (l *Ledger[Row]) settle() {
	for l.behind == 0 && l.waiting > 0 {
		l.close()
	}
}

// close ends the earliest period. If a robot is behind, no metric is known in it.
func (l *Ledger[Row]) close() {
	rows, whole := make([]*Row, len(l.robots)), l.behind == 0
	l.behind = 0
	for i := range l.robots {
		a := &l.robots[i]
		rows[i] = a.final
		if len(a.rows) > 0 {
			rows[i], a.rows, l.waiting = a.rows[0], a.rows[1:], l.waiting-1
		}
		if len(a.rows) == 0 && a.final == nil {
			l.behind++
		}
	}
	readings := slices.Repeat([]Reading{{math.NaN(), math.NaN(), math.NaN()}}, len(l.metrics))
	if whole {
		readings = l.read(l.period, rows)
	}
	for i, r := range readings {
		l.metrics[i].add(r)
	}
	l.period++
}

// Metrics covers the periods that every robot has given.
func (l *Ledger[Row]) Metrics() []Metric {
	l.mu.Lock()
	defer l.mu.Unlock()
	metrics := slices.Clone(l.metrics)
	for i := range metrics {
		metrics[i].Course = slices.Clone(metrics[i].Course)
	}
	return metrics
}
