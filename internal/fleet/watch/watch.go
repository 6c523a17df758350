// Package watch follows running robots: it keeps their traces and metrics, runs their
// twins, and referees their steps. Nothing that it computes reaches a loop.
package watch

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// A Watch follows the robots of one process.
type Watch struct {
	Robots  []*Robot // as in the plan
	metrics *metrics // or nil
}

// NewTraces returns a watch that keeps only the traces and the metrics of a plan's robots.
func NewTraces(p *plan.Plan) *Watch {
	w := &Watch{metrics: newMetrics(p)}
	samples := min(max(2048/len(p.Robots), 256), max(32768/len(p.Robots), 32), 65536/len(p.Robots))
	for i, r := range p.Robots {
		w.Robots = append(w.Robots, &Robot{Trace: record.NewTrace(samples), plan: r, index: i, angles: r.Design.Traits().Angles, metrics: w.metrics})
	}
	return w
}

// New returns the watch of a plan's robots.
func New(p *plan.Plan) *Watch {
	w := NewTraces(p)
	if p.Coupled() && !p.Whole() { // a law or a plant needs robots of other processes
		return w
	}
	robots := w.Robots
	for _, group := range p.Groups() {
		referee, twins := sim.NewReferee(group), sim.NewStepper(group, sim.Unrounded, plan.Opening{Twin: true})
		simulated := !slices.ContainsFunc(group, func(r *plan.Robot) bool { return !r.Plant.Simulated })
		for seat, r := range robots[:len(group)] {
			r.seat, r.referee = seat, &referee
			if simulated {
				r.twin = &twin{loop: twins.Loops[seat], quiet: !r.plan.Plant.Outside()}
			}
		}
		robots = robots[len(group):]
	}
	return w
}

// A Robot is the watch of one. Only its Trace may be read while it runs.
type Robot struct {
	Trace *record.Trace

	plan    *plan.Robot
	plant   robot.Plant
	index   int // in the plan
	seat    int // in its group
	angles  []int
	twin    *twin        // or nil
	referee *sim.Referee // or nil
	judged  bool
	later   *plan.Robot // the version in use, unless that is the first
	metrics *metrics    // or nil
	last    *robot.Step // that the metrics have, or nil
}

// Start comes before the first step. With judged, the referee counts wrong inputs.
func (r *Robot) Start(ctx context.Context, plant robot.Plant, judged bool) error {
	r.plant, r.judged = plant, judged && r.referee != nil
	if r.twin == nil {
		return nil
	}
	if err := r.twin.loop.Start(ctx); err != nil {
		return fmt.Errorf("starting the twin: %w", err)
	}
	return nil
}

// Share takes the values that a member of a team is about to send.
func (r *Robot) Share(ctx context.Context, s robot.Step, values []float64) {
	if r.later != nil {
		return
	}
	if r.judged {
		r.referee.Post(r.seat, s, values)
	}
	if r.twin != nil {
		r.twin.share(ctx, s)
	}
}

// Step takes a period that has ended. It returns its warning, if that is news.
func (r *Robot) Step(ctx context.Context, step robot.Step) (warning string) {
	if r.later != nil {
		return r.laterStep(step)
	}
	r.contribute(step)
	sample := record.Sample{Step: step, Angles: r.angles, NoReference: !r.plan.Tracks()}
	if t := r.twin; t != nil {
		sample.TwinY, sample.TwinU = t.follow(ctx, step)
		sample.Warning = cmp.Or(t.warning(ctx), step.Warning)
	}
	if r.judged && step.Verified {
		_, sample.Wrong = r.referee.Judge(r.seat, step)
	}
	if reference := r.plan.Reference; step.Verdict == robot.StepMissed && !reference.FollowsTime && reference.Moves() {
		sample.Waited = reference.Len() == 0 || step.Index < reference.Len()
	}
	if news := r.Trace.Add(sample); news {
		return sample.Warning
	}
	return ""
}

// LookBack measures a simulated plant once more, if no row shows what its last
// input did.
func (r *Robot) LookBack(ctx context.Context) {
	last, _ := r.Trace.Latest()
	if r.later == nil && r.plan.Plant.Simulated && (last.Verdict == robot.StepOK || last.Verdict == robot.StepLocal) {
		if y, err := r.plant.Measure(context.WithoutCancel(ctx)); err == nil {
			last.R, last.Y = r.plan.Reference.At(last.Index+1), y
			r.Trace.Finish(last)
		}
	}
}

// End must be called once the robot has ended, even if it never started.
func (r *Robot) End() {
	if r.twin != nil {
		r.twin.loop.Stop()
	}
	r.retire()
}
