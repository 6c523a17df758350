package record

import (
	"math"
	"slices"
	"sync"

	"github.com/veriloop/veriloop/robot"
)

// A Sample is a step, with what a simulation knows beside it.
type Sample struct {
	robot.Step
	TwinY, TwinU []float64 // of the same loop in the clear, or nil
	Wrong        bool      // the result was accepted, and is not the law's
	Waited       bool      // the reference stood still for a miss
	Angles       []int     // the outputs whose error goes the short way round
	NoReference  bool      // R is only zeros that stand in for one
}

// Tracks reports whether y is meant to follow r.
func (s Sample) Tracks() bool { return !s.NoReference && len(s.R) == len(s.Y) }

// Goal returns r, with each angle moved by whole turns to where it is nearest to y.
func (s Sample) Goal() []float64 {
	if s.Angles == nil || s.BadSample || len(s.R) != len(s.Y) {
		return s.R
	}
	goal := slices.Clone(s.R)
	for _, i := range s.Angles {
		goal[i] += 2 * math.Pi * math.Round((s.Y[i]-s.R[i])/(2*math.Pi))
	}
	return goal
}

// Pose returns a wheeled robot's x, y and theta, or nil if the sample does not tell them.
func (s Sample) Pose() []float64 {
	if s.BadSample || len(s.State) < 3 {
		return nil
	}
	return s.State[:3]
}

// A Trace sums up steps and keeps an even selection of them. It is safe for
// concurrent use.
type Trace struct {
	mu        sync.Mutex
	limit     int
	view      View
	latencies histogram
	tracking  tracking
}

// A View is a Trace at one moment.
type View struct {
	Samples       []Sample // every Stride-th request, and the latest
	Stride        int
	Steps, Missed int
	Local         int           // of the steps
	Used          []int         // the periods whose input came from each cloud; later clouds gave none
	Percentiles   []float64     // of the latency of verified steps, in ms: 0th to 100th, or nil
	Wrong, Waited int           // such samples
	Tracking      *Spread       // of |r − y| until the stop, if r and y have the same length
	AfterStop     *Spread       // and after it
	FinalError    *float64      // see Finish
	TwinGap       *float64      // the largest |y − the twin's y|
	Outputs       []OutputError // each part of Tracking by itself, without its name
	Timeline      Timeline

	imposed float64 // of Tracking
	warned  []warning
}

// NewTrace returns a Trace that keeps up to limit samples.
func NewTrace(limit int) *Trace {
	return &Trace{limit: limit, view: View{Stride: 1, Timeline: Timeline{most: min(4*limit, maxCells)}}}
}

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
	v.Timeline.add(s.Step)
	return v.warn(s.Step)
}

// credit counts an input that came from the cloud.
func (t *Trace) credit(cloud int) {
	for len(t.view.Used) <= cloud {
		t.view.Used = append(t.view.Used, 0)
	}
	t.view.Used[cloud]++
}

func (t *Trace) count(s Sample) {
	v := &t.view
	if s.Verdict == robot.StepOK {
		v.Steps++
		t.latencies.add(s.Latency)
		t.credit(s.Cloud)
		if s.Partner != nil {
			t.credit(*s.Partner)
		}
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
	if s.Tracks() {
		t.tracking.add(s.Goal(), s.Y, s.Verdict == robot.StepStopped)
	}
	if s.TwinY != nil && s.Verdict != robot.StepStopped {
		v.TwinGap = larger(v.TwinGap, new(distance(s.Y, s.TwinY)))
	}
}

// Finish records r and y a period after the last row.
func (t *Trace) Finish(s Sample) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if s.Tracks() {
		t.tracking.finish(s.Goal(), s.Y)
	}
}

// View returns the trace so far.
func (t *Trace) View() View {
	t.mu.Lock()
	defer t.mu.Unlock()
	v := t.totals()
	v.Samples, v.warned, v.Timeline = slices.Clone(t.view.Samples), slices.Clone(t.view.warned), Join(t.view.Timeline)
	v.Outputs = t.tracking.outputs()
	return v
}

// Glance is a View that is cheap enough to take of a whole fleet, again and again.
// It has up to about n samples, and neither Outputs nor a Timeline.
func (t *Trace) Glance(n int) View {
	t.mu.Lock()
	defer t.mu.Unlock()
	v := t.totals()
	v.Samples = t.view.Thinned(n)
	return v
}

func (t *Trace) totals() View {
	v, joint := t.view, t.tracking.joint
	v.Samples, v.warned, v.Timeline = nil, nil, Timeline{}
	v.Used, v.Percentiles = slices.Clone(v.Used), t.latencies.percentiles()
	v.Tracking, v.AfterStop, v.FinalError, v.imposed = joint.spread(), t.tracking.afterStop.spread(), joint.final, joint.imposed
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

// Thinned returns about n of the samples, and the latest.
func (v View) Thinned(n int) (out []Sample) {
	last := len(v.Samples) - 1
	for i := 0; n > 0 && i < last; i += len(v.Samples)/n + 1 {
		out = append(out, v.Samples[i])
	}
	return append(out, v.Samples[max(last, 0):]...)
}

// Snapshots returns a few of the samples that have recorded values, from the first to
// the last. They lie closest at the start, where most changes.
func (v View) Snapshots() (out []Sample) {
	recorded := slices.DeleteFunc(slices.Clone(v.Samples), func(s Sample) bool { return s.Recorded == nil })
	last := len(recorded) - 1
	for _, i := range slices.Compact([]int{0, last / 16, last / 6, last / 3, last}) {
		if last >= 0 {
			out = append(out, recorded[i])
		}
	}
	return out
}

// PoseAt returns where a wheeled robot was last seen by period k, or nil.
func (v View) PoseAt(k uint64) []float64 {
	for i := len(v.Samples) - 1; i >= 0; i-- {
		if s := &v.Samples[i]; s.K <= k && s.Pose() != nil {
			return s.Pose()
		}
	}
	return nil
}

// Latency sums up Percentiles.
func (v View) Latency() Latency {
	if v.Percentiles == nil {
		return Latency{}
	}
	return Latency{P50: v.Percentiles[50], P99: v.Percentiles[99], Max: v.Percentiles[100]}
}
