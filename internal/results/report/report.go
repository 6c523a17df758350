// Package report writes report.html, which needs no network, and its figures as
// SVG files. [Write] reports a run, and a [Page] any other study.
package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// maxDetailed is how many robots of a fleet get figures of their own.
const maxDetailed = 3

// Write saves the report of a fleet that has run.
func Write(folder files.Folder, f *fleet.Fleet, summary record.Summary) error {
	s, worst := f.Scenario, summary.Worst()
	p := Page{
		Title: s.Name, Verdict: summary.Sentence(), Detail: damage(s, worst) + odds(s),
		Alarm:    summary.Count(robot.Completed)+summary.Count(robot.Interrupted) < len(summary.Robots) || worst.Wrong() > 0 || worst.Warnings != nil,
		Warnings: slices.Concat(worst.Warnings, s.Warnings), Facts: slices.Concat(Facts(s), origin(summary)),
		Command: text.Command(summary.Command), Table: robotTable(s, summary),
		Footnote: "Boxes span the quartiles of applied steps, and whiskers the least and the most. A bound that lies far from its signal is not drawn.",
	}
	if s.Plant.Simulated() {
		p.Footnote += " The loop in the clear is the unquantised law on a twin of the simulated plant; it takes no part in verification."
	}
	var runs []run
	for i, m := range f.Members {
		runs = append(runs, run{summary.Robots[i], m.Trace.View(), m.Scenario})
	}
	if len(runs) > 1 {
		p.Sections = append(p.Sections, Section{Title: "The fleet", Charts: overview(runs)})
	}
	for _, r := range detailed(runs) {
		sec := Section{Title: "Robot " + r.ID, Charts: r.charts()}
		if r.view.Stride > 1 {
			sec.Note = fmt.Sprintf("Lines and marks show one step in %d; %s.csv has them all.", r.view.Stride, r.ID)
		}
		p.Sections = append(p.Sections, sec)
	}
	return p.Save(folder)
}

// damage says how far the plant went from its reference, the last input included.
func damage(s *scenario.Scenario, r record.Robot) string {
	strayed := ""
	if r.Wrong() > 0 && r.TwinGap != nil {
		strayed = "The plant strayed up to " + Amount(s, *r.TwinGap) + " from the same loop in the clear. "
	}
	if r.Tracking == nil {
		return strayed
	}
	most := r.Tracking.Max
	if r.FinalError != nil {
		most = max(most, *r.FinalError)
	}
	sentence := "The tracking error reached " + Amount(s, most)
	if r.AfterStop != nil {
		sentence += ", and " + Amount(s, r.AfterStop.Max) + " after the stop"
	}
	return sentence + ". " + strayed
}

func odds(s *scenario.Scenario) string {
	if s.Checks.Off {
		return Sentence(s.CheatOdds())
	}
	return "With these checks, " + s.CheatOdds() + "."
}

// Facts describes a scenario.
func Facts(s *scenario.Scenario) []Fact {
	plant := s.Plant.Type
	if s.Plant.Simulated() {
		plant += ", simulated"
	}
	law := s.Controller.Type
	if name := s.Law.Name(); name != law {
		law += " (" + name + ")"
	}
	if stages := len(s.Law.Stages()); stages > 1 {
		law += ", in " + text.Count(stages, "stage")
	}
	facts := []Fact{{"Plant", plant}, {"Law", law}, {"Period", s.Period.String()}, {"Encryption", s.Scheme.Describe()}, {"Checks", describeChecks(s.Checks)}}
	if n := s.Experiment.Network; n != (sim.Network{}) {
		delay := strings.TrimSuffix(fmt.Sprint(n.Delay, " ± ", n.Jitter), " ± 0s")
		facts = append(facts, Fact{"Network", fmt.Sprintf("delay %s, loss %.4g%%", delay, 100*n.Loss)})
	}
	return facts
}

func origin(summary record.Summary) (facts []Fact) {
	if a := summary.Attack; a != nil {
		facts = append(facts, Fact{"Attack", fmt.Sprintf("%s from step %d", a.Name, a.From)})
		if a.Strength != 0 {
			facts[0].Value += fmt.Sprintf(", strength %g", a.Strength)
		}
	}
	if summary.Seed != nil {
		facts = append(facts, Fact{"Seed", fmt.Sprint(*summary.Seed, ", so the decoys are not secret")})
	}
	return append(facts, Fact{"Veriloop", summary.Veriloop})
}

// robotTable leaves out the columns in which no robot has a value.
func robotTable(s *scenario.Scenario, summary record.Summary) Table {
	const visible = 14
	t := Table{Words: 2, Head: []string{"Robot", "Outcome", "Wrong inputs", "Steps", "Missed", "Tracking: rms", "max", "at the end", "From the clear loop", "Latency: median", "p99", "max"}}
	amount := func(x *float64) string {
		if x == nil {
			return Blank
		}
		return Amount(s, *x)
	}
	for _, r := range summary.Robots {
		outcome := string(r.Outcome)
		if r.HaltedAt != nil {
			outcome += fmt.Sprint(" at step ", *r.HaltedAt)
		}
		cells := []string{r.ID, strings.TrimSuffix(outcome+": "+r.Reason, ": "), Blank, fmt.Sprint(r.Steps), fmt.Sprint(r.Missed), Blank, Blank, amount(r.FinalError), amount(r.TwinGap), Blank, Blank, Blank}
		if r.WrongInputs != nil {
			cells[2] = fmt.Sprint(r.Wrong())
		}
		if r.Tracking != nil {
			cells[5], cells[6] = amount(&r.Tracking.RMS), amount(&r.Tracking.Max)
		}
		for i, ms := range []float64{r.Latency.P50, r.Latency.P99, r.Latency.Max} {
			if r.Steps > 0 {
				cells[9+i] = fmt.Sprintf("%.2f ms", ms)
			}
		}
		t.Rows = append(t.Rows, Row{cells, r.Reason != "" || r.Wrong() > 0})
	}
	rank := map[bool]int{true: -1}
	slices.SortStableFunc(t.Rows, func(a, b Row) int { return rank[a.Alarm] - rank[b.Alarm] })
	if len(t.Rows) > visible {
		t.Note = fmt.Sprintf("Robots that stopped early or took a wrong input come first; scroll for all %d.", len(t.Rows))
	}
	return t.Compact()
}

// detailed picks the robots that met trouble, and one that did not.
func detailed(runs []run) []run {
	calm := func(r run) bool { return !r.stoppedEarly() && r.Wrong() == 0 }
	picked := slices.DeleteFunc(slices.Clone(runs), calm)
	if i := slices.IndexFunc(runs, calm); i >= 0 {
		picked = append(picked, runs[i])
	}
	return picked[:min(len(picked), maxDetailed)]
}

func describeChecks(c robot.Checks) string {
	s := text.Count(c.Decoys, "decoy")
	switch {
	case c.Off:
		return "none"
	case c.Decoys == 0:
	case c.Pool != nil:
		s += fmt.Sprintf(" from a listed pool of %d", len(c.Pool))
	default:
		s += " from a secret pool"
	}
	if c.NoFingerprint {
		return s + ", no fingerprint"
	}
	return s + ", and the fingerprint"
}

// Amount formats a distance between two values of y, with their unit if they
// share one.
func Amount(s *scenario.Scenario, x float64) string {
	unit := scenario.SharedUnit(s.Names.Y)
	if unit == "m" && x < 0.9995 {
		x, unit = 1000*x, "mm"
	}
	return strings.TrimSpace(fmt.Sprintf("%.3g %s", x, unit))
}
