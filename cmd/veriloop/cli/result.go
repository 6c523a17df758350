package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/report"
	"github.com/veriloop/veriloop/robot"
)

// describe returns the short result for people.
func describe(s *plan.Plan, summary record.Summary, folder files.Folder) string {
	var b strings.Builder
	b.WriteString(text.Line(summary.Sentence()) + ".\n")
	row := func(name, format string, args ...any) {
		fmt.Fprintf(&b, "  %-9s %s\n", name, text.Line(fmt.Sprintf(format, args...)))
	}
	worst := summary.Worst()
	for _, line := range stoppedLines(summary.Robots) {
		row("stopped", "%s", line)
	}
	if worst.Held {
		row("held", "put the plant back where its scenario starts, then run veriloop reset")
	}
	of := ""
	if len(summary.Robots) > 1 {
		of = ", for the worst robot"
	}
	if worst.Steps > worst.Local {
		row("latency", "%s median, %s at most%s, in a period of %v", text.Milliseconds(worst.Latency.P50), text.Milliseconds(worst.Latency.Max), of, s.Period)
	}
	row("missed", "%s", text.Count(worst.Missed, "period"))
	if worst.Local > 0 {
		row("local", "%s, computed without a cloud", text.Count(worst.Local, "period"))
	}
	if clouds := summary.Robots[0].Clouds; len(clouds) > 1 && len(summary.Robots) == 1 {
		for i, c := range clouds {
			row(fmt.Sprint("cloud ", i+1), "gave %s, at %s", text.Count(c.Used, "input"), c.Broker)
		}
	}
	for _, m := range summary.Metrics {
		if m.IsTotal {
			row("total", "%s", m.Clause())
		} else {
			row("metric", "%s", m.Clause())
		}
	}
	name := "tracking"
	if !slices.ContainsFunc(s.Robots, func(r *plan.Robot) bool { return !r.Reference.Missing }) {
		name = "from zero"
	}
	for _, line := range trackingLines(worst, of) {
		row(name, "%s", line)
		name = ""
	}
	if effect := worst.AttackEffect; effect != nil {
		row("attack", "y differed by up to %s from the same run with no attack%s", report.Amount(s, *effect), of)
	}
	if gap := worst.TwinGap; gap != nil {
		row("twin", "within %s of the same loop in the clear%s", report.Amount(s, *gap), sharedFate(s, summary))
	}
	row("checks", "%s", s.Representative().CheatOdds())
	if summary.Seed != nil {
		row("seeded", "with %d%s", *summary.Seed, report.SeedCaveat(s))
	}
	for _, w := range worst.Warnings {
		row("warning", "%s", w)
	}
	row("results", "%s", folder.Path(report.File))
	return b.String()
}

// stoppedLines tells of the robots of a fleet that stopped early. A reason that many
// share, as the members of a team tend to, is given once.
func stoppedLines(robots []record.Robot) (lines []string) {
	const maxListed, maxAlike = 10, 3
	alike := map[string]int{}
	for _, r := range robots {
		alike[r.Reason]++
	}
	told := map[string]bool{}
	for _, r := range robots {
		if r.Reason == "" || len(robots) == 1 || told[r.Reason] || len(lines) == maxListed {
			continue
		}
		line := r.Sentence()
		if alike[r.Reason] > maxAlike {
			told[r.Reason] = true
			line += fmt.Sprintf("; %d more for the same reason", alike[r.Reason]-1)
		}
		lines = append(lines, line)
	}
	return lines
}

// trackingLines gives the error of all outputs together if they share a unit, and
// that of each if there are several.
func trackingLines(r record.Robot, of string) (lines []string) {
	const maxListed = 8
	add := func(subject string, e record.OutputError) {
		amount := func(x float64) string { return report.InUnit(x, e.Unit) }
		lines = append(lines, fmt.Sprintf("%serror %s rms, %s at most%s", subject, amount(e.RMS), amount(e.Max), of))
		if e.Final != nil && *e.Final > e.Max {
			lines = append(lines, fmt.Sprintf("and %s once the last input had acted", amount(*e.Final)))
		}
		if e.AfterStop != nil {
			lines = append(lines, fmt.Sprintf("and up to %s after the stop", amount(*e.AfterStop)))
		}
	}
	distance, shared := r.Distance()
	if shared {
		add("", distance)
	}
	for _, e := range r.Outputs[:min(len(r.Outputs), maxListed)] {
		if !shared {
			add(e.Name+": ", e)
		} else if len(r.Outputs) > 1 {
			lines = append(lines, fmt.Sprintf("%s: %s rms, %s at most", e.Name, report.InUnit(e.RMS, e.Unit), report.InUnit(e.Max, e.Unit)))
		}
	}
	if more := len(r.Outputs) - maxListed; more > 0 {
		lines = append(lines, fmt.Sprintf("and %s, in %s", text.Count(more, "more output"), record.SummaryFile))
	}
	if lines != nil && r.Waiting() != "" {
		lines = append(lines, r.Waiting())
	}
	return lines
}

func progressOf(f *fleet.Fleet) string {
	steps, missed, stopped, latency := 0, 0, 0, 0.0
	for _, m := range f.Members {
		v := m.Trace.Glance(0)
		steps, missed, latency = max(steps, v.Steps), missed+v.Missed, max(latency, v.Latency().P50)
		if r := m.Result(); r != nil && r.Outcome != robot.Completed {
			stopped++
		}
	}
	line := fmt.Sprint("step ", steps)
	if total := f.Plan.Length(); total > 0 {
		line += fmt.Sprint("/", total)
	}
	line += fmt.Sprintf("  latency %s  missed %d", text.Milliseconds(latency), missed)
	if len(f.Members) > 1 {
		line += fmt.Sprintf("  stopped %d/%d", stopped, len(f.Members))
	}
	return line
}

// sharedFate keeps a twin that agrees from making an attack look harmless.
func sharedFate(s *plan.Plan, summary record.Summary) string {
	if summary.Worst().Shift == nil {
		return ""
	}
	if s.Team == nil {
		return ", which has the same misses"
	}
	return ", which has the same misses and absent members"
}
