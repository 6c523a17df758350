package fleet

import (
	"context"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
)

// versions are the plans that a member's loop has been given, until it begins one.
type versions struct {
	toLoop chan robot.Version // nil unless the member follows its scenario

	mu    sync.Mutex
	given map[time.Time]*plan.Robot // by their Effective, in UTC
	inUse *time.Time                // nil before the first step
}

// Follow makes the member take versions from [Member.Change]. It comes before Run.
func (m *Member) Follow() {
	m.versions.toLoop, m.versions.given = make(chan robot.Version), map[time.Time]*plan.Robot{}
}

// Change gives the member the next version of its whole scenario, and a team's key for it.
// If it is not listed there, its run then completes. It waits until the loop is there to
// take the version, or ctx ends.
func (m *Member) Change(ctx context.Context, next *plan.Plan, key *scheme.TeamKey) error {
	if err := m.fleet.Plan.CheckChange(next); err != nil {
		return err
	}
	v := robot.Version{Effective: next.Effective}
	if !m.fleet.Plan.StillLists(next, m.ID) {
		return m.versions.send(ctx, v)
	}
	next, err := next.Only(m.ID)
	if err != nil {
		return err
	}
	own := next.Robots[0]
	if err := m.Plan.CheckChange(own); err != nil {
		return err
	}
	v.Config = new(own.Config(nil))
	if own.Team != nil {
		secrets, err := own.Team.Join(key)
		if err != nil {
			return err
		}
		v.Config.Team = own.Team.Member(secrets, m.ID)
	}
	m.versions.mu.Lock()
	m.versions.given[next.Effective] = own
	m.versions.mu.Unlock()
	return m.versions.send(ctx, v)
}

// Reject makes the member's status say that a change was refused.
func (m *Member) Reject(ctx context.Context, why error) {
	_ = m.versions.send(ctx, robot.Version{Err: why}) // a run that has ended has no such status
}

func (v *versions) send(ctx context.Context, next robot.Version) error {
	select {
	case v.toLoop <- next:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// begun returns the plan of a step's version, if that is the first step of one that was given.
func (v *versions) begun(step robot.Step) *plan.Robot {
	if v.toLoop == nil || (v.inUse != nil && step.Effective.Equal(*v.inUse)) {
		return nil
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	next := v.given[step.Effective]
	maps.DeleteFunc(v.given, func(effective time.Time, _ *plan.Robot) bool { return !effective.After(step.Effective) })
	v.inUse = new(step.Effective)
	return next
}

// noteVersion brings what records the member up to date with a step's version.
func (m *Member) noteVersion(step robot.Step, stored *storedState, log *slog.Logger) {
	next := m.versions.begun(step)
	if next == nil {
		return
	}
	log.Info("a new version has begun", "robot", m.ID, "effective", step.Effective, "k", step.K)
	stored.change(next)
	m.watch.Change(next)
	if m.csv != nil {
		m.csv.Change(m.columns(next))
	}
}
