package fleet

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/fleet/watch"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
)

// lastComparisons is how long an interrupted run waits for its unattacked one to catch up.
const lastComparisons = time.Second

// An unattackedRun is the same plan with the same luck and honest clouds, run beside one that
// is attacked. It starts from period 0 once an attack is launched, and never gets ahead.
type unattackedRun struct {
	fleet       *Fleet
	comparisons map[string]*comparison // by robot
	fast        bool                   // the attacked run can wait for it
	cancel      context.CancelFunc
	done        chan struct{}
}

// A comparison pairs the periods of one robot in both runs.
type comparison struct {
	attacked chan robot.Step // closed when that robot has ended
	end      func()
	next     *robot.Step // taken from attacked, and not yet compared
	effect   record.Effect
	finished chan struct{} // closed when nothing more will be compared
	finish   func()
}

// Unattacked returns the fleet that has run without the attack, or nil if there was none.
func (f *Fleet) Unattacked() *Fleet {
	if u := f.unattacked.Load(); u != nil {
		return u.fleet
	}
	return nil
}

// compareIfAttacked starts the unattacked run, if the robot with that id is the first to be attacked.
func (f *Fleet) compareIfAttacked(id string, o Options) {
	if o.HonestCloud == nil || f.unattacked.Load() != nil || o.attackOn(id) == nil || !f.Plan.Simulated() {
		return
	}
	f.startUnattacked.Do(func() {
		u, err := f.newUnattackedRun(o)
		if err != nil {
			o.Log.Warn("the attack's effect cannot be measured", "error", err)
			return
		}
		f.unattacked.Store(u)
		for _, m := range f.Members {
			if m.Result() != nil {
				m.endComparison()
			}
		}
	})
}

func (f *Fleet) newUnattackedRun(o Options) (*unattackedRun, error) {
	// No key changes a result, and these never leave the process.
	p := f.Plan.WithKeyBits(scheme.MinKeyBits).InOneProcess(true)
	u := &unattackedRun{fleet: newFleet(p, watch.NewTraces(p)), comparisons: map[string]*comparison{}, fast: o.Fast, done: make(chan struct{})}
	for range f.Clouds {
		cloud, err := o.HonestCloud(p)
		if err != nil {
			return nil, err
		}
		u.fleet.Clouds = append(u.fleet.Clouds, cloud)
	}
	for _, m := range u.fleet.Members {
		c := &comparison{attacked: make(chan robot.Step, max(4096/len(p.Robots), 4)), finished: make(chan struct{})}
		c.end = sync.OnceFunc(func() { close(c.attacked) })
		c.finish = sync.OnceFunc(func() { close(c.finished) })
		m.comparison, u.comparisons[m.ID] = c, c
	}
	ctx, cancel := context.WithCancel(context.Background())
	u.cancel = cancel
	go func() {
		defer close(u.done)
		_, _ = u.fleet.Run(ctx, Options{Fast: true, Patience: time.Hour, Log: slog.New(slog.DiscardHandler), twin: true}) // it has no files
	}()
	return u, nil
}

// compare gives a period to the comparison of both runs, if there is one.
func (m *Member) compare(ctx context.Context, s robot.Step, o Options) {
	if m.comparison != nil {
		m.comparison.match(ctx, s, m.fleet.Plan.Coupled())
		return
	}
	m.fleet.compareIfAttacked(m.ID, o)
	if u := m.fleet.unattacked.Load(); u != nil {
		u.offer(ctx, m.ID, s)
	}
}

func (m *Member) endComparison() {
	if m.comparison != nil {
		m.comparison.finish()
	} else if u := m.fleet.unattacked.Load(); u != nil {
		u.comparisons[m.ID].end()
	}
}

// offer takes a period of the attacked run. In real time, it passes over one that finds the
// unattacked run far behind.
func (u *unattackedRun) offer(ctx context.Context, id string, s robot.Step) {
	c := u.comparisons[id]
	if !u.fast && len(c.attacked) == cap(c.attacked) {
		return
	}
	select {
	case c.attacked <- s:
	case <-c.finished:
	case <-ctx.Done():
	}
}

// match takes a period of the unattacked run, and waits for the attacked run to reach it.
// Once that robot has ended, this one goes on only if it is needed by others.
func (c *comparison) match(ctx context.Context, s robot.Step, needed bool) {
	for c.next == nil || c.next.K < s.K {
		select {
		case attacked, open := <-c.attacked:
			if open {
				c.next = &attacked
				continue
			}
			c.finish()
			if !needed {
				<-ctx.Done()
			}
		case <-ctx.Done():
		}
		return
	}
	if c.next.K == s.K && !s.BadSample && !c.next.BadSample {
		c.effect.Add(c.next.Y, s.Y)
	}
}

// sumUp comes once every attacked robot has ended. It ends the unattacked run, and gives each
// robot's summary the effect, unless the attack never began.
func (u *unattackedRun) sumUp(ctx context.Context, robots []record.Robot) {
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastComparisons, u.cancel) })()
	for _, c := range u.comparisons {
		c.end()
	}
	for _, c := range u.comparisons {
		<-c.finished
	}
	u.cancel()
	<-u.done
	if !slices.ContainsFunc(robots, func(r record.Robot) bool { return r.Attack != nil }) {
		return
	}
	for i, m := range u.fleet.Members {
		robots[i].SetEffect(u.comparisons[m.ID].effect, signalsOf(m.Plan.Names.Y))
	}
}

func signalsOf(names []plan.Name) (signals []record.Signal) {
	for _, n := range names {
		signals = append(signals, record.Signal{Name: n.Label, Unit: n.Unit})
	}
	return signals
}
