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
	"time"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A Fleet is robots that follow one scenario, each with its own key and secrets.
type Fleet struct {
	Scenario *scenario.Scenario
	Members  []*Member
	Clouds   []Cloud         // the first, and then the spares; set them before Arm and OpenFiles
	TeamKey  *scheme.TeamKey // nil for a fresh one

	team   *team   // nil unless the robots are members of one
	totals *totals // or nil
}

// Options say how a Fleet runs.
type Options struct {
	Fast     bool
	Patience time.Duration // see robot.Config
	Log      *slog.Logger
	Stderr   io.Writer // for exec plants
	// Rows, if set, stands between a robot's rows and its new CSV file.
	Rows func(*os.File) record.File

	Attacker *attacker.Attacker // of this process, or nil
	Referee  bool               // compute the law beside each robot, to count its wrong inputs
}

// New returns a fleet with these ids, which the scenario must know.
func New(s *scenario.Scenario, ids ...string) *Fleet {
	f := &Fleet{Scenario: s}
	samples := min(max(2048/len(ids), 256), max(32768/len(ids), 32))
	for i, id := range ids {
		own, _ := s.For(id)
		if !s.Differ() && s.Team == nil {
			own = s.InCell(i, len(ids))
		}
		f.Members = append(f.Members, &Member{ID: id, fleet: f, Scenario: own, Trace: record.NewTrace(samples)})
	}
	f.totals = newTotals(f)
	return f
}

// Serial reports whether the fleet is one simulated robot whose stages are too small
// to share among cores. Robot, broker and cloud then only take turns, and a second
// core would add nothing but the cost of waking it at each.
func (f *Fleet) Serial() bool {
	const mostProducts = 1 << 14 // of a gain and a signal
	s := f.Scenario
	return len(f.Members) == 1 && s.Clouds == 1 && s.Plant.Simulated() && !slices.ContainsFunc(s.Law.Distinct(), func(stage *law.Law) bool {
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
	unready := cmp.Or(f.joinTeam(), f.prepareKeys(ctx))
	f.enlist(o)
	doubts := f.doubts(o)
	summary := record.Summary{Version: 1, Scenario: f.Scenario.Name, Seed: f.Scenario.Experiment.Seed, Robots: make([]record.Robot, len(f.Members))}
	errs := make([]error, len(f.Members))
	start, gate := newStart(f, o.Fast), newTurnstile(o.Log)
	if f.Scenario.Team != nil && len(f.Members) >= largeTeam && !o.Fast {
		collecting, stop := context.WithCancel(ctx)
		defer stop()
		go collectBetweenRounds(collecting, f.Scenario.Period)
	}
	var running sync.WaitGroup
	for i, m := range f.Members {
		running.Go(func() {
			var result robot.Result
			ready := sync.OnceFunc(start.preparing.Done)
			if unready != nil {
				result = failed(ctx, unready)
			} else {
				c := m.Scenario.Config(m.Keys[0])
				c.Fast, c.Patience = o.Fast, o.Patience
				start.arrange(&c, i, ready)
				gate.guard(&c, m, o)
				result = m.run(ctx, c, o)
			}
			ready()
			for _, cloud := range f.Clouds {
				cloud.leave(m.ID)
			}
			m.retire()
			m.result.Store(&result)
			summary.Robots[i], errs[i] = m.sumUp(result, o), m.closeCSV()
			summary.Robots[i].Warnings = slices.Concat(doubts, summary.Robots[i].Warnings)
		})
	}
	running.Wait()
	summary.Totals = f.Totals()
	for i, m := range f.Members {
		summary.Attack = cmp.Or(summary.Attack, o.attackOn(m.ID))
		if overload := gate.warning(); overload != "" {
			summary.Robots[i].Warnings = slices.Insert(summary.Robots[i].Warnings, 0, overload)
		}
	}
	return summary, errors.Join(errs...)
}

// doubts logs and returns what the results must warn of.
func (f *Fleet) doubts(o Options) (doubts []string) {
	s := f.Scenario
	if s.Unstable() {
		doubts = append(doubts, "the closed loop is unstable, even with an honest cloud: see veriloop check")
	}
	if o.Fast && !s.Plant.Simulated() {
		doubts = append(doubts, fmt.Sprintf("--fast drops this plant's period of %v and its deadline: steps follow each other at once, and a slow one is no miss, "+
			"which is right only for a simulator that advances one period at each input", s.Period))
	}
	for _, doubt := range doubts {
		o.Log.Warn("the results may mislead", "why", doubt)
	}
	return doubts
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
