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
	Wrong        bool      // the result was accepted, and is not the law's
	Waited       bool      // the reference stood still for a miss
}

// A Trace sums up steps and keeps an even selection of them. It is safe for
// concurrent use.
type Trace struct {
	mu                  sync.Mutex
	limit               int
	view                View
	latencies           histogram
	tracking, afterStop tally
}

// A View is a Trace at one moment.
type View struct {
	Samples       []Sample // every Stride-th request, and the latest
	Stride        int
	Steps, Missed int
	Local         int       // of the steps
	Used          []int     // the periods whose input came from each cloud; later clouds gave none
	Percentiles   []float64 // of the latency of verified steps, in ms: 0th to 100th, or nil
	Wrong, Waited int       // such samples
	Tracking      *Spread   // of |r − y| until the stop, if r and y have the same length
	AfterStop     *Spread   // and after it
	FinalError    *float64  // see Finish
	TwinGap       *float64  // the largest |y − the twin's y|

	warned []warning
}

// A Spread sums up an error over a run.
type Spread struct {
	RMS float64 `json:"rms"`
	Max float64 `json:"max"`
}

// A tally makes a Spread.
type tally struct {
	count         int
	norm, largest float64
}

func (t *tally) add(e float64) *Spread {
	t.count, t.norm, t.largest = t.count+1, math.Hypot(t.norm, e), max(t.largest, e)
	return &Spread{RMS: min(t.norm/math.Sqrt(float64(t.count)), t.largest), Max: t.largest}
}

// distance is finite even for signals that have diverged, as JSON needs.
func distance(a, b []float64) float64 {
	if d := floats.Distance(a, b, 2); d < math.MaxFloat64 {
		return d
	}
	return math.MaxFloat64
}

// NewTrace returns a Trace that keeps up to limit samples.
func NewTrace(limit int) *Trace { return &Trace{limit: limit, view: View{Stride: 1}} }

// Add records the next period, and reports whether it brings a new warning.
func (t *Trace) Add(s Sample) bool {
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

	t.count(s)
	return v.warn(s.Step)
}

func (t *Trace) count(s Sample) {
	v := &t.view
	if s.Verdict == robot.StepOK {
		v.Steps++
		t.latencies.add(s.Latency)
		for len(v.Used) <= s.Cloud {
			v.Used = append(v.Used, 0)
		}
		v.Used[s.Cloud]++
	}
	if s.Verdict == robot.StepLocal {
		v.Steps++
		v.Local++
	}
	if s.Verdict == robot.StepMissed {
		v.Missed++
	}
	if s.Wrong {
		v.Wrong++
	}
	if s.Waited {
		v.Waited++
	}
	if s.BadSample { // its y says nothing of the plant
		return
	}
	// A row that ends the run counts too: it shows what the last input did.
	if len(s.R) == len(s.Y) && s.Verdict == robot.StepStopped {
		v.AfterStop = t.afterStop.add(distance(s.R, s.Y))
	} else if len(s.R) == len(s.Y) {
		v.Tracking = t.tracking.add(distance(s.R, s.Y))
	}
	if s.TwinY != nil && s.Verdict != robot.StepStopped {
		v.TwinGap = larger(v.TwinGap, new(distance(s.Y, s.TwinY)))
	}
}

// Finish records r and y a period after the last row.
func (t *Trace) Finish(r, y []float64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(r) == len(y) {
		t.view.FinalError = new(distance(r, y))
	}
}

// View returns the trace so far.
func (t *Trace) View() View {
	t.mu.Lock()
	defer t.mu.Unlock()
	v := t.view
	v.Samples, v.warned, v.Percentiles = slices.Clone(v.Samples), slices.Clone(v.warned), t.latencies.percentiles()
	v.Used = slices.Clone(v.Used)
	return v
}

// Latest returns the last sample, if there is one.
func (t *Trace) Latest() (Sample, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.view.Samples) == 0 {
		return Sample{}, false
	}
	return t.view.Samples[len(t.view.Samples)-1], true
}

// Controlled returns the samples that say how well the loop did.
func (v View) Controlled() []Sample {
	return slices.DeleteFunc(slices.Clone(v.Samples), func(s Sample) bool { return s.Verdict == robot.StepStopped || s.BadSample })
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
