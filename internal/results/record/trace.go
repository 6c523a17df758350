package record

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/robot"
)

// A Sample is a step, with what a simulation knows beside it.
type Sample struct {
	robot.Step
	TwinY, TwinU []float64 // of the same loop in the clear, or nil
}

// A Trace sums up steps and keeps an even selection of them. It is safe for
// concurrent use.
type Trace struct {
	mu        sync.Mutex
	limit     int
	view      View
	latencies histogram
	squares   float64 // of the tracking error
}

// A View is a Trace at one moment.
type View struct {
	Samples       []Sample // every Stride-th request, and the latest
	Stride        int
	Steps, Missed int
	Percentiles   []float64 // of the latency of verified steps, in ms: 0th to 100th, or nil
	Tracking      *Spread   // of |r − y|, where r and y have one length
	TwinGap       *float64  // the largest |y − the twin's y|
}

// A Spread sums up an error over a run.
type Spread struct {
	RMS float64 `json:"rms"`
	Max float64 `json:"max"`
}

// NewTrace returns a Trace that keeps up to limit samples.
func NewTrace(limit int) *Trace { return &Trace{limit: limit, view: View{Stride: 1}} }

// Add records the next request.
func (t *Trace) Add(s Sample) {
	t.mu.Lock()
	defer t.mu.Unlock()
	v := &t.view
	// The previous sample may have been kept only for being the latest.
	if n := len(v.Samples); n > 0 && v.Samples[n-1].K%uint64(v.Stride) != 0 {
		v.Samples = v.Samples[:n-1]
	}
	if len(v.Samples) >= t.limit {
		v.Stride *= 2
		v.Samples = slices.DeleteFunc(v.Samples, func(s Sample) bool { return s.K%uint64(v.Stride) != 0 })
	}
	v.Samples = append(v.Samples, s)

	if s.Verdict == robot.StepMissed {
		v.Missed++
	}
	if s.Verdict != robot.StepOK {
		return
	}
	v.Steps++
	t.latencies.add(s.Latency)
	if len(s.R) == len(s.Y) {
		e := floats.Distance(s.R, s.Y, 2)
		t.squares += e * e
		if v.Tracking != nil {
			e = max(e, v.Tracking.Max)
		}
		v.Tracking = &Spread{RMS: math.Sqrt(t.squares / float64(v.Steps)), Max: e}
	}
	if s.TwinY != nil {
		gap := floats.Distance(s.Y, s.TwinY, 2)
		if v.TwinGap != nil {
			gap = max(gap, *v.TwinGap)
		}
		if !(gap < math.MaxFloat64) { // the twin has diverged, and JSON has no infinity
			gap = math.MaxFloat64
		}
		v.TwinGap = &gap
	}
}

// View returns the trace so far.
func (t *Trace) View() View {
	t.mu.Lock()
	defer t.mu.Unlock()
	v := t.view
	v.Samples, v.Percentiles = slices.Clone(v.Samples), t.latencies.percentiles()
	return v
}

// Thinned returns about n of the samples, the latest among them.
func (v View) Thinned(n int) []Sample {
	var out []Sample
	for i, s := range v.Samples {
		if i%(len(v.Samples)/n+1) == 0 || i == len(v.Samples)-1 {
			out = append(out, s)
		}
	}
	return out
}

// Latency sums up Percentiles.
func (v View) Latency() Latency {
	if v.Percentiles == nil {
		return Latency{}
	}
	return Latency{P50: v.Percentiles[50], P99: v.Percentiles[99], Max: v.Percentiles[100]}
}
