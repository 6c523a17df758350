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
		Alarm:    summary.Count(robot.Completed)+summary.Count(robot.Interrupted) < len(summary.Robots) || worst.Wrong() > 0 || worst.Banned() > 0 || worst.Warnings != nil,
		Warnings: slices.Concat(worst.Warnings, s.Warnings), Facts: slices.Concat(Facts(s), origin(summary)),
		Command:  text.Command(summary.Command),
		Footnote: "A bound that lies far from its signal is not drawn.",
	}
	if s.Plant.Simulated() {
		p.Footnote += " The loop in the clear is the unquantised law on a twin of the simulated plant; it takes no part in verification."
	}
	var runs []run
	for i, m := range f.Members {
		runs = append(runs, run{summary.Robots[i], m.Trace.View(), m.Scenario})
	}
	p.Table, p.Errors = robotTable(runs), errorTable(worst, len(runs))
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
func damage(s *scenario.Scenario, r record.Robot) (sentences string) {
	const mostOutputs = 3
	if distance, shared := r.Distance(); shared {
		sentences = describeError("The tracking error", distance)
	} else if len(r.Outputs) <= mostOutputs {
		for _, e := range r.Outputs {
			sentences += describeError("The error of "+e.Name, e)
		}
	}
	if r.Wrong() > 0 && r.TwinGap != nil {
		sentences += "The plant strayed up to " + Amount(s, *r.TwinGap) + " from the same loop in the clear. "
	}
	return sentences
}

// describeError leaves out a largest error that is only where the loop began, or
// the height of a step in its reference.
func describeError(subject string, e record.OutputError) string {
	sentence := subject + " was " + InUnit(e.RMS, e.Unit) + " rms"
	if most, strayed := e.Strayed(); strayed {
		sentence = subject + " reached " + InUnit(most, e.Unit) + ", with " + InUnit(e.RMS, e.Unit) + " rms"
	}
	if e.Final != nil {
		sentence += ", and ended at " + InUnit(*e.Final, e.Unit)
	}
	if e.AfterStop != nil {
		sentence += ", and reached " + InUnit(*e.AfterStop, e.Unit) + " after the stop"
	}
	return sentence + ". "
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
	if s.Fallback != nil {
		facts = append(facts, Fact{"Fallback", s.Fallback.Controller.Type})
	} else if s.Local {
		facts = append(facts, Fact{"Fallback", "the law itself"})
	}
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

// detailed picks the robots that met trouble, and one that did not.
func detailed(runs []run) []run {
	calm := func(r run) bool { return !r.troubled() }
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
func Amount(s *scenario.Scenario, x float64) string { return InUnit(x, scenario.SharedUnit(s.Names.Y)) }

// InUnit formats a size. The unit may be empty.
func InUnit(x float64, unit string) string {
	if unit == "m" && x < 0.9995 {
		x, unit = 1000*x, "mm"
	}
	return strings.TrimSpace(fmt.Sprintf("%.3g %s", x, unit))
}
