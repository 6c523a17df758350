package robot

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/robot/internal/remote"
)

// A Version changes a run while it goes on, in the first period from Effective. It takes
// the place of any that is not effective yet; one with the Effective of the version in use
// only withdraws that. But if it has another team key, it begins once the clouds leave this
// member out for its key: that key came late.
//
// The new law has secrets and masks of its own at each cloud. Bans stay. It takes over a
// state of its own size, which it then aligns to the last input: see [law.Staged.Align].
type Version struct {
	Effective time.Time
	// Config gives the law, InitialState, Checks, Team, Local, the reference, the length
	// of the run, and how long to wait and to hold. Its other fields are ignored, but
	// its Period, Scheme and SafeInput, and the sizes of y and u, must be those in use.
	// If it is nil, the run is then Completed.
	Config *Config
	// Err says that the next version could not be read. The status tells that much, and
	// nothing else changes.
	Err error
}

// A readyVersion needs no more work.
type readyVersion struct {
	Version
	clouds []*remote.Cloud
}

// A versionBox passes versions from the goroutine that prepares them to the loop.
type versionBox struct {
	mu       sync.Mutex
	waiting  []*readyVersion // the latest, after any that is effective and waits for a period
	rejected bool            // the latest
	warning  string          // about that, until a step carries it
}

func (b *versionBox) put(v *readyVersion) {
	b.mu.Lock()
	defer b.mu.Unlock()
	replaced := func(w *readyVersion) bool { return w.Effective.After(time.Now()) || !w.Effective.Before(v.Effective) }
	b.waiting, b.rejected = append(slices.DeleteFunc(b.waiting, replaced), v), false
}

func (b *versionBox) reject(warning string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.rejected, b.warning = true, warning
}

// take returns the latest version that is due, or nil.
func (b *versionBox) take(due func(*readyVersion) bool) *readyVersion {
	b.mu.Lock()
	defer b.mu.Unlock()
	for i, v := range slices.Backward(b.waiting) {
		if due(v) {
			b.waiting = slices.Delete(b.waiting, 0, i+1)
			return v
		}
	}
	return nil
}

// status returns when the next version begins, and whether the latest was rejected.
func (b *versionBox) status() (next time.Time, rejected bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.waiting) > 0 {
		next = b.waiting[0].Effective
	}
	return next, b.rejected
}

func (b *versionBox) takeWarning() (warning string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	warning, b.warning = b.warning, ""
	return warning
}

// prepareVersions works beside the loop, so that a switch costs a period nothing.
func (l *loop) prepareVersions(ctx context.Context) {
	first, clouds := l.Config, l.clouds.remotes
	l.background.start(func() {
		for {
			select {
			case v, open := <-first.Versions:
				if !open {
					return
				}
				if v.Err != nil {
					l.versions.reject("") // its reader has said why
				} else if ready, err := l.prepare(ctx, v, first, clouds); err != nil {
					l.versions.reject("the next version is rejected: " + err.Error())
				} else {
					l.versions.put(ready)
				}
			case <-ctx.Done():
				return
			}
		}
	})
}

func (l *loop) prepare(ctx context.Context, v Version, first Config, before []*remote.Cloud) (*readyVersion, error) {
	if v.Config == nil {
		return &readyVersion{Version: v}, nil
	}
	next := first
	next.takeVersion(v.Config)
	if err := cmp.Or(next.validate(), next.checkPlant(l.plant)); err != nil {
		return nil, err
	}
	if err := first.checkChange(next, *v.Config); err != nil {
		return nil, err
	}
	next.Simulation = nil // whose seeded source the loop is using
	clouds, err := l.clouds.newRemotes(ctx, next)
	if err != nil {
		return nil, err
	}
	for _, u := range l.clouds.all {
		clouds[u.number].Succeed(before[u.number])
	}
	return &readyVersion{Version{Effective: v.Effective, Config: &next}, clouds}, nil
}

// takeVersion copies the fields that a Version may change.
func (c *Config) takeVersion(v *Config) {
	c.Staged, c.InitialState, c.Checks, c.Team, c.Local = v.staged(), v.InitialState, v.Checks, v.Team, v.Local
	c.Reference, c.FollowTime, c.SetPointFromPlant = v.Reference, v.FollowTime, v.SetPointFromPlant
	c.RMin, c.RMax = v.RMin, v.RMax
	c.Steps, c.Duration, c.SampleTimeout = v.Steps, v.Duration, v.SampleTimeout
	c.LinkTimeout, c.HoldOnMiss, c.HoldFor = v.LinkTimeout, v.HoldOnMiss, v.HoldFor
}

// checkChange refuses what the plant, the clock and the links could not follow.
func (c Config) checkChange(next, given Config) error {
	was, is := c.Staged.Shape(), next.Staged.Shape()
	switch a, b := c.Team, next.Team; {
	case was.Measurements != is.Measurements || was.Inputs != is.Inputs:
		return fmt.Errorf("it has %d values in y and %d in u, not %d and %d", is.Measurements, is.Inputs, was.Measurements, was.Inputs)
	case given.Period != c.Period || given.Scheme != c.Scheme || !slices.Equal(given.SafeInput, c.SafeInput):
		return errors.New("the period, the scheme and the safe input cannot change")
	case (a == nil) != (b == nil):
		return errors.New("a robot cannot become a team's member, or stop being one")
	case a != nil && (a.ID != b.ID || a.Split != b.Split || a.Lockstep != b.Lockstep || a.Secrets.Team().Name() != b.Secrets.Team().Name()):
		return errors.New("a member keeps its id, its team's name, and whether it splits its values")
	}
	return nil
}

// switchIfDue begins the next version if that is effective by now. It reports whether
// the robot has a part in the version that is then in use.
func (l *loop) switchIfDue(now time.Time) bool {
	v := l.versions.take(func(v *readyVersion) bool {
		if l.changesOnlyKey(v) {
			return l.last.Cause == CauseOtherKey
		}
		return !now.Before(v.Effective)
	})
	if v == nil || (v.Effective.Equal(l.Effective) && !l.changesOnlyKey(v)) {
		return true
	}
	return l.begin(v)
}

func (l *loop) changesOnlyKey(v *readyVersion) bool {
	return v.Effective.Equal(l.Effective) && l.Team != nil && v.Config != nil && !bytes.Equal(v.Config.Team.Secrets.KeyID(), l.Team.Secrets.KeyID())
}

func (l *loop) begin(v *readyVersion) bool {
	l.Effective = v.Effective
	if v.Config == nil {
		return false
	}
	l.takeVersion(v.Config)
	l.pilot.Change(l.pilotConfig())
	l.clouds.use(l.Config, v.clouds)
	l.stages = len(l.Staged.Stages())
	return true
}

// awaitEffective waits for the first version, which any other may still replace. It
// reports whether the robot has a part in that.
func (l *loop) awaitEffective(ctx context.Context) bool {
	const longestSleep = 200 * time.Millisecond // the wall clock may be set meanwhile
	for ctx.Err() == nil && time.Now().Before(l.startTime()) {
		l.postStatus(l.waiting("its scenario is not effective yet"))
		l.clouds.greet()
		sleepUntil(ctx, time.Now().Add(min(longestSleep, time.Until(l.startTime()))))
		if v := l.versions.take(func(*readyVersion) bool { return true }); v != nil && !l.begin(v) {
			return false
		}
	}
	return true
}

// startTime returns when to start the clock. A member starts it half a period ahead, so
// that its first round is the one in which the others switch.
func (c Config) startTime() time.Time {
	if c.Team == nil || c.Effective.IsZero() {
		return c.Effective
	}
	untilTick := (c.Period - time.Duration(c.Effective.UnixNano())%c.Period) % c.Period
	return c.Effective.Add(untilTick - c.Period/2)
}
