// Package watch follows running robots: it keeps their traces and totals, runs their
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
	Robots []*Robot // as in the plan
	totals *totals  // or nil
}

// New returns the watch of a plan's robots.
func New(p *plan.Plan) *Watch {
	w := &Watch{totals: newTotals(p)}
	samples := min(max(2048/len(p.Robots), 256), max(32768/len(p.Robots), 32))
	for _, group := range p.Groups() {
		var referee *sim.Referee
		var twins *sim.Stepper
		if p.Whole() || !p.Coupled() { // or else its law needs robots of other processes
			referee = new(sim.NewReferee(group))
		}
		if referee != nil && !slices.ContainsFunc(group, func(r *plan.Robot) bool { return !r.Plant.Simulated }) {
			twins = sim.NewStepper(group, sim.Unrounded, plan.Opening{Twin: true})
		}
		for seat, r := range group {
			own := &Robot{Trace: record.NewTrace(samples), plan: r, seat: seat, referee: referee, totals: w.totals}
			own.angles, own.account.setsLimits = r.Design.Traits().Angles, len(w.Robots) == 0
			if twins != nil {
				own.twin = &twin{loop: twins.Loops[seat], quiet: !r.Plant.Outside()}
			}
			w.Robots = append(w.Robots, own)
		}
	}
	return w
}

// A Robot is the watch of one. Only its Trace may be read while it runs.
type Robot struct {
	Trace *record.Trace

	plan    *plan.Robot
	seat    int // in its group
	angles  []int
	twin    *twin        // or nil
	referee *sim.Referee // or nil
	judged  bool
	later   *plan.Robot // the version in use, unless that is the first
	totals  *totals     // or nil
	account account
}

// Start comes before the first step. With judged, the referee counts wrong inputs.
func (r *Robot) Start(ctx context.Context, judged bool) error {
	r.judged = judged && r.referee != nil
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
	sample := record.Sample{Step: step, Angles: r.angles}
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
func (r *Robot) LookBack(ctx context.Context, p robot.Plant) {
	last, _ := r.Trace.Latest()
	if r.later == nil && r.plan.Plant.Simulated && (last.Verdict == robot.StepOK || last.Verdict == robot.StepLocal) {
		if y, err := p.Measure(context.WithoutCancel(ctx)); err == nil {
			last.R, last.Y = r.plan.Reference.At(last.Index+1), y
			r.Trace.Finish(last.Goal(), y)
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
