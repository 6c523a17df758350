package robot

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/pilot"
	"github.com/veriloop/veriloop/robot/internal/remote"
	"github.com/veriloop/veriloop/shared/wire"
)

// A loop is the state of one run.
type loop struct {
	Config
	plant      Plant
	clock      clock
	clouds     cloudSet
	pilot      *pilot.Pilot
	background background
	versions   versionBox

	stages     int
	k          uint64          // of the next period
	last       period          // the one before
	moved      bool            // BeforeMove has been called
	unanswered streak          // by every cloud
	badSamples streak          // and inputs that the plant did not take
	feedback   []feedbackWatch // of each input
	result     Result
	stopped    bool
	stopErr    error
}

// Run controls the plant until the steps are done, ctx ends, or something goes
// wrong. However it ends, a panic included, it stops the plant first.
func Run(ctx context.Context, c Config, p Plant, t Transport) Result {
	l := &loop{Config: c, plant: p}
	ctx, l.background.cancel = context.WithCancel(ctx)
	defer l.background.cancel()
	defer l.stop(nil)
	l.end(l.run(ctx, t))
	return l.result
}

// An ending is a reason to leave the loop.
type ending struct {
	outcome Outcome
	reason  string
	at      *uint64 // the period whose request was tampered with or refused
}

// failure blames err, unless it comes from ctx ending.
func failure(ctx context.Context, err error) *ending {
	if ctx.Err() != nil {
		return &ending{outcome: Interrupted}
	}
	return &ending{outcome: Failed, reason: err.Error()}
}

func (l *loop) run(ctx context.Context, t Transport) *ending {
	if err := l.setUp(ctx, t); err != nil {
		return failure(ctx, err)
	}
	if l.Versions != nil {
		l.prepareVersions(ctx)
	}
	if end := l.connect(ctx); end != nil {
		return end
	}
	if l.Team != nil {
		l.clouds.greet()
	}
	if l.BeforeStart != nil {
		l.BeforeStart(ctx)
	}
	if !l.awaitEffective(ctx) {
		return &ending{outcome: Completed}
	}
	l.clock = newClock(l.Config, l.plant)
	for {
		l.clock.wait(ctx) // after the last step too: its input has a period to act
		p := l.clock.begin(l.k)
		switch {
		case !l.switchIfDue(p.Time) || l.done(p.elapsed):
			return &ending{outcome: Completed}
		case ctx.Err() != nil:
			return &ending{outcome: Interrupted}
		}
		if end := l.step(ctx, p); end != nil {
			return end
		}
	}
}

// done reports whether the run is complete after so many periods.
func (l *loop) done(elapsed int) bool {
	return (l.Steps > 0 && l.result.Steps >= l.Steps) || (l.Duration > 0 && time.Duration(elapsed)*l.Period >= l.Duration)
}

func (l *loop) setUp(ctx context.Context, t Transport) error {
	l.Law, l.Staged = nil, l.staged()
	l.clouds = cloudSet{background: &l.background, board: new(statusBoard), onAlarm: l.banReporter()}
	l.clouds.list(l.Config, t)
	if err := l.validate(); err != nil {
		return err
	}
	if err := l.checkPlant(l.plant); err != nil {
		return err
	}
	if plant, ok := l.plant.(interface{ Pace(time.Duration) }); ok {
		plant.Pace(max(l.Period, l.patience()))
	}
	l.pilot, l.stages = pilot.New(l.pilotConfig()), len(l.Staged.Stages())
	l.postStatus(l.waiting(""))
	return l.clouds.setUp(ctx, l.Config)
}

func (l *loop) connect(ctx context.Context) *ending {
	if left := len(l.clouds.all); left == 0 && l.Local == nil {
		return &ending{Tampered, "every cloud is banned", new(uint64)}
	} else if left < l.clouds.needed() && l.Local == nil {
		return &ending{Tampered, "every cloud but one is banned, and a split team needs two", new(uint64)}
	}
	err := l.clouds.connect(ctx, l.LinkTimeout, l.grace(), l.Local != nil)
	switch fault := faultOf(err); {
	case ctx.Err() != nil:
		return &ending{outcome: Interrupted}
	case fault == nil:
		return nil
	case fault.Kind == remote.Refused:
		return &ending{Refused, fault.Reason, new(uint64)}
	default:
		return &ending{outcome: LinkLost, reason: fault.Reason}
	}
}

// banReporter reads the Config now, since a late check may fail while a version changes that.
func (l *loop) banReporter() func(Alarm) {
	bans, onBan := l.bans(), l.OnBan
	return func(a Alarm) {
		if bans && onBan != nil {
			l.background.start(func() { onBan(a.Cloud, a.K, a.Reason) })
		}
	}
}

// fatalAlarm returns the ending that failed checks have led to, or nil.
func (l *loop) fatalAlarm() *ending {
	a := l.clouds.lastAlarm()
	if a == nil || (l.bans() && (l.Local != nil || len(l.clouds.trusted()) >= l.clouds.needed())) {
		return nil
	}
	return &ending{Tampered, a.Reason, &a.K}
}

// stop commands the safe input for good, once. e is nil in a panic.
func (l *loop) stop(e *ending) {
	if l.stopped {
		return
	}
	l.stopped = true
	var recording sync.WaitGroup
	defer recording.Wait()
	recording.Go(func() { l.reportTampering(e) })
	l.stopErr = l.plant.Stop()
}

func (l *loop) reportTampering(e *ending) {
	if e != nil && e.outcome == Tampered && l.OnTamper != nil {
		l.OnTamper(*e.at, e.reason)
	}
}

func (l *loop) end(e *ending) {
	l.stop(e)
	l.background.stop()
	if late := l.fatalAlarm(); late != nil && e.outcome != Tampered { // a slower cloud was still being checked
		e = late
		l.reportTampering(e)
	}
	r := &l.result
	r.Outcome, r.Reason, r.HaltedAt, r.Banned = e.outcome, e.reason, e.at, l.banned()
	if counts := l.clouds.alarms.counts; counts != nil {
		r.alarms = &counts
	}
	if l.stopErr != nil {
		if r.Reason != "" {
			r.Reason += "; "
		}
		r.Reason += fmt.Sprint("the plant did not confirm the stop: ", l.stopErr)
		if r.Outcome != Tampered {
			r.Outcome = Failed
		}
	}
	for _, u := range l.clouds.all {
		if l.clouds.remotes != nil {
			r.Ignored += l.clouds.remotes[u.number].Ignored()
		}
		if u.alarm.Load() != nil && r.Outcome != Tampered {
			u.finish(l.status(wire.StateBanned, banReason))
			continue
		}
		u.finish(l.status(string(r.Outcome), publicReasons[r.Outcome]))
	}
}
