package robot

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/pilot"
	"github.com/veriloop/veriloop/robot/internal/remote"
	"github.com/veriloop/veriloop/shared/law"
)

// step runs one period and commands the plant. It returns nil to go on.
func (l *loop) step(ctx context.Context, p *period) *ending {
	if err := l.sample(ctx, p); err != nil {
		return failure(ctx, err)
	}
	if l.last.BadSample || l.last.Verdict == StepManual { // no cloud was asked, so none was silent
		l.unanswered.since = l.unanswered.since.Add(p.tick.Sub(l.last.tick))
	}
	l.post(p)
	choice, end, err := l.decide(ctx, p)
	if err != nil {
		return failure(ctx, err)
	}
	if end != nil {
		l.halt(ctx, p, end)
		return end
	}
	if err := l.actuate(ctx, p, choice); err != nil {
		return failure(ctx, err)
	}
	end = l.account(p)
	l.record(p)
	if end == nil && !l.done(p.elapsed+1) {
		idle, cancel := l.clock.idle(ctx) // the reserve covers what is not done by the tick
		defer cancel()
		l.clouds.prepare(idle)
	}
	return end
}

// decide is the one place that says what a fault leads to. It returns the period's
// input, or the ending that a cloud or the plant has caused, or the robot's own error.
func (l *loop) decide(ctx context.Context, p *period) (pilot.Choice, *ending, error) {
	var none pilot.Choice
	switch end := l.fatalAlarm(); {
	case end != nil:
		return none, end, nil
	case p.operator.Manual:
		return l.pilot.Manual(p.operator.Applied), nil, nil
	case p.BadSample:
		return l.pilot.Missed(p.Signals()), l.withoutPlant(p), nil
	}

	own := sync.OnceValues(func() (pilot.Choice, error) { return l.pilot.Unanswered(p.Signals()) })
	out, err := l.consult(ctx, p, own)
	fault, stale := faultOf(err), l.clock.stale(p)
	if fault != nil && !stale {
		p.Cause = l.clouds.whyNoResult()
	}
	switch end := l.fatalAlarm(); {
	case end != nil:
		return none, end, nil
	case fault != nil && fault.Kind == remote.Refused && !fault.Temporary && l.Local == nil:
		return none, &ending{Refused, fault.Reason, &p.K}, nil
	case ctx.Err() != nil:
		return none, nil, ctx.Err()
	case err != nil && fault == nil:
		return none, nil, err
	case err == nil && !p.commanded && !stale:
		l.unanswered, p.Answered = streak{}, time.Since(p.tick)+p.Delay
		choice, err := l.pilot.Answered(out, own)
		return choice, nil, err
	}

	p.Cloud, p.Partner, p.Present, p.ServedCount = 0, nil, nil, 0
	if fault != nil && (fault.Kind == remote.Missed || fault.Temporary) {
		p.Warning = cmp.Or(p.Warning, fault.Reason)
	}
	if end := l.withoutCloud(p, fault); end != nil {
		return none, end, nil
	}
	if stale {
		return l.pilot.Missed(p.Signals()), nil, nil
	}
	choice, err := own()
	return choice, nil, err
}

// withoutCloud counts a period that no cloud answered, and ends a run of too many.
func (l *loop) withoutCloud(p *period, fault *remote.Fault) *ending {
	l.unanswered.extend(p)
	if _, over := l.clock.expiry(l.unanswered, l.LinkTimeout); l.LinkTimeout == 0 || !over {
		return nil
	}
	if fault != nil && fault.Temporary && l.Local == nil { // no other worker has made it good
		return &ending{Refused, fault.Reason, &p.K}
	}
	reason := fmt.Sprint("no verified reply for ", l.LinkTimeout)
	if cause := cmp.Or(p.Warning, l.last.Warning); cause != "" && fault != nil {
		reason += ": " + cause
	}
	return &ending{outcome: LinkLost, reason: reason}
}

// withoutPlant counts a period that the plant spoilt, and ends a run of too many.
func (l *loop) withoutPlant(p *period) *ending {
	l.badSamples.extend(p)
	limit := l.badSampleTimeout()
	if _, over := l.clock.expiry(l.badSamples, limit); !over && time.Duration(l.badSamples.periods-1)*l.Period < limit {
		return nil
	}
	return &ending{outcome: Failed, reason: fmt.Sprintf("no verified step for %v: %s", limit, p.Warning)}
}

// consult evaluates the law in the clouds. Its errors are those of a race.
func (l *loop) consult(ctx context.Context, p *period, own func() (pilot.Choice, error)) (law.Output, error) {
	if !l.commandsByDeadline(p) {
		return l.evaluate(ctx, p)
	}
	// Neither a reply just before the deadline nor the local law may push the input
	// past it. So replies are checked beside this goroutine, which watches the clock.
	var out law.Output
	var err error
	done, beside := make(chan struct{}), *p
	l.background.start(func() {
		defer close(done)
		err = context.Canceled // unless it returns
		out, err = l.evaluate(ctx, &beside)
	})
	choice, ownErr := own()
	due := time.NewTimer(time.Until(p.deadline))
	defer due.Stop()
	var commandErr error
	select {
	case <-done:
	case <-due.C:
		if ownErr == nil && !l.clock.stale(p) {
			commandErr = l.command(ctx, p, choice)
		}
		<-done
	}
	p.Cloud, p.Partner, p.Present, p.ServedCount = beside.Cloud, beside.Partner, beside.Present, beside.ServedCount
	return out, cmp.Or(commandErr, err)
}

// commandsByDeadline reports whether the plant gets an input at the deadline, whatever
// is still being checked.
func (l *loop) commandsByDeadline(p *period) bool {
	return p.actAtDeadline || (l.Local != nil && p.inRealTime)
}

// evaluate takes the law through its stages, each a race of the clouds.
func (l *loop) evaluate(ctx context.Context, p *period) (law.Output, error) {
	q := query{period: p.K, remotes: l.clouds.remotes}
	q.Deadline, q.Served = l.giveUp(p), p.Served
	q.settleAt = q.Deadline
	if l.commandsByDeadline(p) { // a result at the deadline itself would come too late
		q.settleAt = q.Deadline.Add(-l.clouds.deadline / 10)
	}
	if l.Admit != nil {
		done := l.Admit(ctx, q.Deadline)
		if done == nil {
			return law.Output{}, &remote.Fault{Kind: remote.Missed}
		}
		defer done()
	}
	return l.Staged.Step(p.Signals(), func(index int, stage *law.Law, column []float64) ([]float64, error) {
		q.K, q.Stage, q.Column, q.delay = p.Round*uint64(l.stages)+uint64(index), stage, slices.Clone(column), p.Delay
		q.index, q.stages = index, l.stages
		if l.Team != nil && l.Team.OnShare != nil {
			l.Team.OnShare(p.Step, q.Column)
		}
		r := l.clouds.race(ctx, q)
		p.Cloud, p.Partner, p.Delay = r.cloud, r.partner, r.delay
		p.Present, p.ServedCount = r.Present, r.Served
		return r.Z, r.err
	})
}

// giveUp returns until when a reply is waited for: the deadline, or the link's
// timeout if that comes first. The moment of acting stays where it is.
func (l *loop) giveUp(p *period) time.Time {
	silence := l.unanswered
	silence.extend(p)
	if at, _ := l.clock.expiry(silence, l.LinkTimeout); l.LinkTimeout > 0 && !at.IsZero() && at.Before(p.deadline) {
		return at
	}
	return p.deadline
}

// account keeps a period whose input has been commanded.
func (l *loop) account(p *period) (end *ending) {
	switch {
	case p.unreachable && !p.BadSample:
		end = l.withoutPlant(p)
	case !p.BadSample || p.Verdict == StepManual:
		l.badSamples = streak{}
	}
	switch p.Verdict {
	case StepLocal:
		l.result.Local++
		l.result.Steps++
	case StepOK:
		l.result.Steps++
	case StepMissed:
		l.result.Missed++
	}
	l.pilot.End(p.Signals(), p.choice)
	p.Warning = cmp.Or(p.Warning, p.choice.Warning)
	if warning := l.versions.takeWarning(); warning != "" {
		p.Warning = warning
	}
	if p.Warning == "" {
		p.Warning = l.clouds.nextComplaint()
	}
	return end
}

func (l *loop) record(p *period) {
	p.Effective, p.Cause, p.Clouds = l.Effective, p.explain(), l.clouds.causes()
	p.Cost, l.last = l.clouds.spent(), *p
	p.Alarms = l.clouds.alarms.take()
	if plant, ok := l.plant.(interface{ Wheels() []float64 }); ok {
		p.Wheels = slices.Clone(plant.Wheels())
	}
	if l.OnStep != nil {
		l.OnStep(p.Step)
	}
}
