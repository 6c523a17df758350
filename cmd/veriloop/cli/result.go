package cli

import (
	"fmt"
	"strings"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/report"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

// describe returns the short result for people.
func describe(s *scenario.Scenario, summary record.Summary, folder files.Folder) string {
	const maxListed = 10
	var b strings.Builder
	b.WriteString(text.Line(summary.Sentence()) + ".\n")
	row := func(name, format string, args ...any) {
		fmt.Fprintf(&b, "  %-9s %s\n", name, text.Line(fmt.Sprintf(format, args...)))
	}
	worst, listed := summary.Worst(), 0
	for _, r := range summary.Robots {
		if r.Reason != "" && len(summary.Robots) > 1 && listed < maxListed {
			listed++
			row("stopped", "%s", r.Sentence())
		}
	}
	if worst.Held {
		row("held", "put the plant back where its scenario starts, then run veriloop reset")
	}
	of := ""
	if len(summary.Robots) > 1 {
		of = ", for the worst robot"
	}
	if worst.Steps > worst.Local {
		row("latency", "%.3g ms median, %.3g ms at most%s, in a period of %v", worst.Latency.P50, worst.Latency.Max, of, s.Period)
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
	if t := worst.Tracking; t != nil {
		row("tracking", "error %s rms, %s at most%s", report.Amount(s, t.RMS), report.Amount(s, t.Max), of)
		if last := worst.FinalError; last != nil && *last > t.Max {
			row("", "and %s once the last input had acted", report.Amount(s, *last))
		}
		if t := worst.AfterStop; t != nil {
			row("", "and up to %s after the stop", report.Amount(s, t.Max))
		}
		if caveat := worst.Waiting(); caveat != "" {
			row("", "%s", caveat)
		}
	}
	if gap := worst.TwinGap; gap != nil {
		row("twin", "within %s of the same loop in the clear", report.Amount(s, *gap))
	}
	row("checks", "%s", s.CheatOdds())
	if summary.Seed != nil {
		row("seeded", "with %d, so the decoys and their order are not secret", *summary.Seed)
	}
	for _, w := range worst.Warnings {
		row("warning", "%s", w)
	}
	row("results", "%s", folder.Path(report.File))
	return b.String()
}

func progressOf(f *fleet.Fleet) string {
	steps, missed, stopped, latency := 0, 0, 0, 0.0
	for _, m := range f.Members {
		v := m.Trace.View()
		steps, missed, latency = max(steps, v.Steps), missed+v.Missed, max(latency, v.Latency().P50)
		if r := m.Result(); r != nil && r.Outcome != robot.Completed {
			stopped++
		}
	}
	line := fmt.Sprint("step ", steps)
	if total := f.Scenario.Length(); total > 0 {
		line += fmt.Sprint("/", total)
	}
	line += fmt.Sprintf("  latency %.3g ms  missed %d", latency, missed)
	if len(f.Members) > 1 {
		line += fmt.Sprintf("  stopped %d/%d", stopped, len(f.Members))
	}
	return line
}
