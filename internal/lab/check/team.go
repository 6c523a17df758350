package check

import (
	"context"
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/control/team"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/lab/bench"
	"github.com/veriloop/veriloop/internal/plan"
)

func reviewTeam(ctx context.Context, s *plan.Plan) ([]Finding, error) {
	cost, err := bench.Measure(ctx, s.Representative(), measuringTime)
	if err != nil {
		return nil, err
	}
	own, err := eachRobot(ctx, s, func(member *plan.Robot, b budget) ([]Finding, error) {
		return slices.Concat([]Finding{attacks(member), timing(member, cost), gathering(member, cost)}, withoutCloud(ctx, member, b)), nil
	})
	return slices.Concat(teamShape(s), roundCounter(s), []Finding{groupStability(s)}, simulateGroup(ctx, s), teamLimits(s), disclosure(s), cloudAdvice(s),
		[]Finding{teamMessages(s, cost), bandwidth(s.Representative(), cost), teamCost(s, cost)}, own), err
}

func teamShape(s *plan.Plan) []Finding {
	t := s.Team
	delta, gainDelta := t.Stage().Deltas()
	return []Finding{
		findingf(OK, "shape", "the team %q has %s; each shares %s, and gets %s", t.Name(), text.Count(t.Size(), "member"),
			text.Count(t.Stage().Shape().Signals(), "value"), text.Count(t.Results(), "result")),
		findingf(Note, "encoding", "values in steps of %g up to ±%.3g; weights in steps of %g", delta, precision.SignalLimit(t.Stage(), false), gainDelta),
	}
}

// roundCounter warns that k starts from 0 only in a simulation.
func roundCounter(s *plan.Plan) []Finding {
	for _, r := range s.Distinct() {
		law := r.Design.(team.Member)
		if slices.Concat(law.Share, law.Next, law.U).Reads("k") {
			return []Finding{{Note, "rounds", "k counts from 0 here and with --fast; in real time it counts the periods since 1970, so index with k % N + 1, or use t"}}
		}
	}
	return nil
}

func teamMessages(s *plan.Plan, cost bench.Stages) Finding {
	return findingf(OK, "messages", "a share has %s and its reply %s, or up to %s in a round after any of the %s has started anew",
		text.Bytes(cost.RequestBytes), text.Bytes(cost.ReplyBytes), text.Bytes(cost.RosterReplyBytes), text.Count(s.Team.Size(), "member"))
}

func teamCost(s *plan.Plan, cost bench.Stages) Finding {
	return findingf(Note, "cost", "a round takes a member %.3g ms to mask and %.3g ms to verify, and the worker %.3g ms for all %d", cost.Encrypt, cost.Verify, cost.Cloud, s.Team.Size())
}

// gathering says how slow a member's network may be. A worker that waits for an absent
// member leaves only the rest of the deadline for its replies.
func gathering(s *plan.Robot, cost bench.Stages) Finding {
	back := ms(s.Deadline-s.Team.Gather) - cost.Cloud - cost.Verify
	if back <= 0 {
		return findingf(Warning, "network", "with a member absent, the worker waits for %v, and its replies then miss the deadline: give a shorter gather", s.Team.Gather)
	}
	f := findingf(Note, "network", "a share must reach the worker within %s of the tick, the error of both clocks included; with a member absent, a reply then has %s",
		text.Milliseconds(ms(s.Team.Gather)), text.Milliseconds(back))
	if n := s.Experiment.Network; n.Delay+n.Jitter > s.Deadline {
		f.Level, f.Text = Warning, fmt.Sprintf("%s; this scenario's round trip takes up to %v", f.Text, n.Delay+n.Jitter)
	}
	return f
}
