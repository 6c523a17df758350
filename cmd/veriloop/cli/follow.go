package cli

import (
	"context"
	"slices"
	"time"

	"go.uber.org/fx"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/cmd/veriloop/cli/internal/wiring"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
)

const followUsage = "watch the scenario's files, and take a changed one from its later effective"

// A following is a scenario whose files are to be watched.
type following struct {
	*scenario.Follower
	first *plan.Plan
}

func (a *app) newFollowing(first *plan.Plan) *following {
	return &following{&scenario.Follower{Assignments: a.assignments, Log: a.log}, first}
}

// start follows until stop is called.
func (f *following) start(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		f.Run(ctx, f.first)
	}()
	return func() {
		cancel()
		select {
		case <-ended:
		case <-time.After(200 * time.Millisecond): // loading a large scenario cannot be interrupted
		}
	}
}

// feedRobot passes each version to the member, with the team's key as it is by then, and
// saves it with the results.
func (f *following) feedRobot(m *fleet.Member, results files.Folder) {
	m.Follow()
	f.Reject = m.Reject
	f.Take = func(ctx context.Context, next *plan.Plan) (err error) {
		var key *scheme.TeamKey
		if m.Plan.Team != nil && f.first.StillLists(next, m.ID) { // a revoked member may have lost its key
			if key, err = scheme.LoadTeamKey(f.Also[0]); err != nil {
				return err
			}
		}
		if err := m.Change(ctx, next, key); err != nil || next == f.first {
			return err
		}
		bundle, err := next.Source.Bundle(record.RerunFile)
		if err == nil {
			err = record.SaveVersion(results, next.Effective, bundle)
		}
		if err != nil {
			f.Log.Warn("cannot save the next version with the results", "error", err)
		}
		return nil
	}
}

// feedWorker makes the worker serve each version: a team's from when it is effective, and
// other gains at once, beside the old.
func (f *following) feedWorker(w *wiring.Cloud) {
	f.Take = func(_ context.Context, next *plan.Plan) error {
		if err := f.first.CheckChange(next); err != nil {
			return err
		}
		if next.Team != nil {
			return w.ChangeTeam(cloud.NewGatherer(next.Team.Team, next.Team.Gather))
		}
		return w.AddLaws(next.Public()...)
	}
}

// followed adds to /metrics whether a change was refused. It passes over any that is nil.
func followed(all ...*following) fx.Option {
	return wiring.Scenario(func() bool {
		return slices.ContainsFunc(all, func(f *following) bool { return f != nil && f.Rejected() })
	})
}
