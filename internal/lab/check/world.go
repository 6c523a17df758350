package check

import (
	"context"
	"slices"

	"github.com/veriloop/veriloop/internal/plan"
)

// reviewWorld judges a world and its controllers as one loop, unless a team's review has, and
// then the loop that is left when every robot acts by itself.
func reviewWorld(ctx context.Context, p *plan.Plan) (findings []Finding) {
	switch {
	case p.World == nil:
		return nil
	case !p.Whole():
		return []Finding{skipped("world", "its loop takes all the robots, so leave out --id")}
	case p.Team == nil:
		findings = append([]Finding{groupStability(p)}, simulateGroup(ctx, p)...)
	}
	if slices.ContainsFunc(p.Robots, func(r *plan.Robot) bool { return !r.Local }) {
		return findings
	}
	silent := p.Vary(func(r *plan.Robot) { *r = *withoutClouds(r) })
	silent.Team = nil
	aboutQuantising := func(f Finding) bool { return f.Topic == "precision" || f.Topic == "range" } // which no robot does by itself
	local := slices.DeleteFunc(append([]Finding{groupStability(silent)}, simulateGroup(ctx, silent)...), aboutQuantising)
	return append(findings, asLocal(local)...)
}
