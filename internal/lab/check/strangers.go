package check

import (
	"slices"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
)

// cloudAdvice says what one cloud, or one member, can do to a team with several clouds.
func cloudAdvice(s *plan.Plan) (findings []Finding) {
	const topic = "clouds"
	all := func(holds func(*plan.Robot) bool) bool {
		return !slices.ContainsFunc(s.Distinct(), func(r *plan.Robot) bool { return !holds(r) })
	}
	skips := all(func(r *plan.Robot) bool { return r.Tampering == robot.Skip })
	staysOn := skips && all(func(r *plan.Robot) bool { return r.LinkTimeout == 0 })
	add := func(level Level, text string) { findings = append(findings, Finding{level, topic, text}) }
	switch {
	case !s.Team.Split:
	case s.Clouds == 1:
		add(Warning, "a split team needs two clouds or more, and three to go on whatever one does: give clouds: 3 for run, and each member as many brokers")
	case s.Clouds == 2 && !staysOn:
		add(Warning, "either of two clouds can end a member's run, and the change in a sum then shows its value: use three clouds, or else on_tamper: skip with link_timeout: 0")
	case s.Clouds == 2:
		add(OK, "no one cloud can read a value, even with the team's key; but either can make every period a miss, which a third cloud would prevent")
	default:
		add(OK, "no one cloud can read a value, even with the team's key, and the team goes on whatever one of them does by itself")
	}
	if (s.Clouds > 1 || s.Team.Split) && !skips {
		add(Warning, "one member that spoils a share can make the others give up on honest clouds for good: give on_tamper: skip")
	}
	if s.Clouds > 1 {
		add(Note, "a member's messages, bandwidth and cost below are for each cloud")
	}
	return findings
}
