package record

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Spread sums up an error over a run.
type Spread struct {
	RMS float64 `json:"rms"`
	Max float64 `json:"max"`
}

// An OutputError is |r − y| of one output by itself, in that output's unit.
type OutputError struct {
	Name string `json:"name"`
	Unit string `json:"unit,omitempty"`
	Spread
	Final     *float64 `json:"final,omitempty"`          // once the last input has acted
	AfterStop *float64 `json:"after_stop_max,omitempty"` // over the rows that are stopped

	imposed float64 // the most that the loop was handed: at the start, or by a jump of r
}

// Strayed reports whether the error grew clearly past what the loop was handed, and
// how large it became.
func (e OutputError) Strayed() (most float64, strayed bool) {
	const margin = 1.05 // for noise, and a plant that first goes the wrong way
	most = *larger(&e.Max, e.Final)
	return most, most > margin*e.imposed
}

// Distance returns the error of all outputs together. It reports false unless that
// has a meaning: there is one output, or all have the same unit.
func (r Robot) Distance() (OutputError, bool) {
	if r.Tracking == nil || len(r.Outputs) == 0 {
		return OutputError{}, false
	}
	d := OutputError{Unit: r.Outputs[0].Unit, Spread: *r.Tracking, Final: r.FinalError, imposed: r.imposed}
	if r.AfterStop != nil {
		d.AfterStop = &r.AfterStop.Max
	}
	differs := func(e OutputError) bool { return e.Unit == "" || e.Unit != d.Unit }
	return d, len(r.Outputs) == 1 || !slices.ContainsFunc(r.Outputs, differs)
}

// worstOutputs takes robots' outputs to be the same if their place, name and unit are.
func worstOutputs(robots []Robot) (worst []OutputError) {
	type identity struct {
		place      int
		name, unit string
	}
	seen := map[identity]int{}
	for _, r := range robots {
		for place, e := range r.Outputs {
			i, known := seen[identity{place, e.Name, e.Unit}]
			if !known {
				seen[identity{place, e.Name, e.Unit}] = len(worst)
				worst = append(worst, e)
				continue
			}
			w := &worst[i]
			w.Spread, w.imposed = *wider(&w.Spread, &e.Spread), max(w.imposed, e.imposed)
			w.Final, w.AfterStop = larger(w.Final, e.Final), larger(w.AfterStop, e.AfterStop)
		}
	}
	return worst
}

// A tally sums up one error.
type tally struct {
	count                  int
	norm, largest, imposed float64
	afterStop, final       *float64
}

// add takes an error, and how far the reference has moved since the one before.
func (t *tally) add(e, moved float64) {
	e = finite(e)
	if t.count == 0 || moved > e/2 {
		t.imposed = max(t.imposed, e)
	}
	t.count, t.norm, t.largest = t.count+1, math.Hypot(t.norm, e), max(t.largest, e)
}

// spread is nil if nothing was added.
func (t tally) spread() *Spread {
	if t.count == 0 {
		return nil
	}
	return &Spread{RMS: min(t.norm/math.Sqrt(float64(t.count)), t.largest), Max: t.largest}
}

// tracking sums up r − y: its length, and each of its entries.
type tracking struct {
	joint, afterStop tally
	each             []tally
	previous         []float64 // r
}

func (t *tracking) add(r, y []float64, stopped bool) {
	if t.each == nil {
		t.each, t.previous = make([]tally, len(y)), r
	}
	if stopped {
		t.afterStop.add(distance(r, y), 0)
		for i := range t.each {
			t.each[i].afterStop = larger(t.each[i].afterStop, new(finite(r[i]-y[i])))
		}
		return
	}
	t.joint.add(distance(r, y), distance(r, t.previous))
	for i := range t.each {
		t.each[i].add(r[i]-y[i], math.Abs(r[i]-t.previous[i]))
	}
	t.previous = r
}

func (t *tracking) finish(r, y []float64) {
	t.joint.final = new(distance(r, y))
	for i := range t.each {
		t.each[i].final = new(finite(r[i] - y[i]))
	}
}

// outputs leaves the names to the caller.
func (t *tracking) outputs() (errors []OutputError) {
	for _, e := range t.each {
		if e.count > 0 {
			errors = append(errors, OutputError{Spread: *e.spread(), Final: e.final, AfterStop: e.afterStop, imposed: e.imposed})
		}
	}
	return errors
}

// finite returns the size of x as JSON can hold it, even for a signal that has diverged.
func finite(x float64) float64 {
	if size := math.Abs(x); size < math.MaxFloat64 {
		return size
	}
	return math.MaxFloat64
}

func distance(a, b []float64) float64 { return finite(floats.Distance(a, b, 2)) }
