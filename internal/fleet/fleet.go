// Package fleet runs the robots of one process and records what they do.
package fleet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/fleet/pacing"
	"github.com/veriloop/veriloop/internal/fleet/watch"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/internal/stability"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A Fleet is the robots of a plan, each with its own key and secrets.
type Fleet struct {
	Plan     *plan.Plan
	Members  []*Member
	Clouds   []Cloud         // the first, and then the spares; set them before Arm and OpenFiles
	TeamKey  *scheme.TeamKey // nil for a fresh one
	Counters Counters

	watch   *watch.Watch
	plants  sim.Plants
	secrets *scheme.TeamSecrets // nil unless the robots are a team

	unattacked      atomic.Pointer[unattackedRun]
	startUnattacked sync.Once
}

// Options say how a Fleet runs.
type Options struct {
	Fast     bool
	Patience time.Duration // see robot.Config
	Log      *slog.Logger
	Stderr   io.Writer // for exec plants
	Release  string    // of the program
	// Deployed is for a robot whose clouds are elsewhere. It waits for its plan to be
	// effective, logs its outages, and tells the brokers if it cannot start.
	Deployed bool
	// Rows, if set, stands between a robot's rows and its new CSV file.
	Rows func(*os.File) record.File

	Attacker *attacker.Attacker // of this process, or nil
	Referee  bool               // compute the law beside each robot, to count its wrong inputs
	// HonestCloud, if set, returns a cloud for the run with which an attacked one is compared.
	HonestCloud func(*plan.Plan) (Cloud, error)

	twin bool // this is that run
}

// New returns the fleet that is to run a plan.
func New(p *plan.Plan) *Fleet {
	p = p.SideBySide()
	return newFleet(p, watch.New(p))
}

func newFleet(p *plan.Plan, w *watch.Watch) *Fleet {
	f := &Fleet{Plan: p, watch: w}
	for i, r := range f.Plan.Robots {
		watched := f.watch.Robots[i]
		f.Members = append(f.Members, &Member{ID: r.ID, Plan: r, Trace: watched.Trace, fleet: f, watch: watched})
	}
	return f
}

// Metrics returns the plan's metrics so far, and then its totals.
func (f *Fleet) Metrics() []record.Metric { return f.watch.Metrics() }

// Serial reports whether the fleet is one simulated robot whose stages are too small
// to share among cores. Robot, broker and cloud then only take turns, and a second
// core would add nothing but the cost of waking it at each.
func (f *Fleet) Serial() bool {
	const mostProducts = 1 << 14 // of a gain and a signal
	s := f.Members[0].Plan
	return len(f.Members) == 1 && f.Plan.Clouds == 1 && s.Plant.Simulated && !slices.ContainsFunc(s.Law.Distinct(), func(stage *law.Law) bool {
		return stage.Shape().Results()*stage.Shape().Signals()*(s.Checks.Decoys+1) > mostProducts
	})
}

// Files lists the CSV files that OpenFiles creates.
func (f *Fleet) Files() []string {
	var names []string
	for _, m := range f.Members {
		names = append(names, m.ID+".csv")
	}
	return names
}

// OpenFiles creates each robot's CSV file. It comes before Run, if at all.
func (f *Fleet) OpenFiles(folder files.Folder, o Options) error {
	for i, m := range f.Members {
		if err := m.openCSV(folder, o); err != nil {
			for _, opened := range f.Members[:i] {
				err = errors.Join(err, opened.closeCSV())
			}
			return err
		}
	}
	return nil
}

// Run runs every robot to its end. The error is about files that could not be
// written; the summary is whole even so.
func (f *Fleet) Run(ctx context.Context, o Options) (record.Summary, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	unready := cmp.Or(f.joinTeam(), f.prepareKeys(ctx))
	f.connectAttacker(o)
	for _, m := range f.Members {
		f.compareIfAttacked(m.ID, o)
	}
	caveats := f.caveats(o)
	summary := record.Summary{Version: 1, Scenario: f.Plan.Name, Seed: f.Plan.Robots[0].Experiment.Seed, Robots: make([]record.Robot, len(f.Members))}
	errs := make([]error, len(f.Members))
	pacer := pacing.New(ctx, f.Plan, o.Fast, o.Log)
	var running sync.WaitGroup
	for i, m := range f.Members {
		running.Go(func() {
			// An attacked robot's replies may be late for another reason than load.
			schedule := pacer.Schedule(i, func() bool { return o.attackOn(m.ID) != nil })
			var result robot.Result
			if unready != nil {
				result = failed(ctx, unready)
			} else {
				result = m.run(ctx, schedule, o)
			}
			schedule.Ended()
			m.end(result)
			summary.Robots[i], errs[i] = m.sumUp(result, o), m.closeCSV()
			summary.Robots[i].Warnings = slices.Concat(caveats, summary.Robots[i].Warnings)
		})
	}
	running.Wait()
	summary.Metrics = f.Metrics()
	summary.Totals = record.TotalsOf(summary.Metrics)
	if u := f.unattacked.Load(); u != nil {
		u.sumUp(ctx, summary.Robots)
	}
	for i, m := range f.Members {
		summary.Attack = cmp.Or(summary.Attack, o.attackOn(m.ID))
		if overload := pacer.Overload(); overload != "" {
			summary.Robots[i].Warnings = slices.Insert(summary.Robots[i].Warnings, 0, overload)
		}
	}
	return summary, errors.Join(errs...)
}

// caveats logs and returns what the results must warn of.
func (f *Fleet) caveats(o Options) (caveats []string) {
	s := f.Plan.Representative()
	if stability.Unstable(s) {
		caveats = append(caveats, "the closed loop is unstable, even with an honest cloud: see veriloop check")
	}
	if o.Fast && !s.Plant.Simulated {
		caveats = append(caveats, fmt.Sprintf("--fast drops this plant's period of %v and its deadline: steps follow each other at once, and a slow one is no miss, "+
			"which is right only for a simulator that advances one period at each input", s.Period))
	}
	if f.Plan.World != nil && !f.Plan.Whole() && s.Plant.Part != nil {
		caveats = append(caveats, "this process has a world of its own, in which the other robots give only their safe inputs; veriloop run simulates them together")
	}
	for _, caveat := range caveats {
		o.Log.Warn("the results may mislead", "why", caveat)
	}
	return caveats
}

// prepareKeys makes all keys and their tables before any robot starts, so that
// none misses periods for another's sake. The error is that of ctx.
func (f *Fleet) prepareKeys(ctx context.Context) error {
	var working sync.WaitGroup
	cores := runtime.GOMAXPROCS(0)
	for core := range cores {
		working.Go(func() {
			for i := core; i < len(f.Members) && ctx.Err() == nil; i += cores {
				f.Members[i].prepareKeys(ctx)
			}
		})
	}
	working.Wait()
	return ctx.Err()
}
