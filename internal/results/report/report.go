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
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
)

// Write saves the report of a fleet that has run.
func Write(folder files.Folder, f *fleet.Fleet, summary record.Summary) error {
	s, worst := f.Plan, summary.Worst()
	var runs []run
	for i, m := range f.Members {
		r := run{Robot: summary.Robots[i], view: m.Trace.View(), plan: m.Plan, named: s.IDs != nil}
		if worst.Shift != nil {
			r.unattacked = &run{view: f.Unattacked().Members[i].Trace.View(), plan: m.Plan}
		}
		runs = append(runs, r)
	}
	var unattacked []record.Metric
	if worst.Shift != nil {
		unattacked = f.Unattacked().Metrics()
	}
	facts, differing := fleetFacts(runs)
	p := Page{
		Title: s.Name, Verdict: summary.Sentence(), Detail: detail(s, runs, summary), Alarm: isAlarming(runs, summary),
		Warnings: slices.Concat(robotWarnings(runs), s.Warnings), Facts: slices.Concat(facts, origin(s, summary)),
		Command: text.Command(summary.Command), Table: robotTable(runs), Errors: errorTable(worst, len(runs)),
		Footnote: "A bound that lies far from its signal is not drawn.",
	}
	if worst.TwinGap != nil {
		p.Footnote += " The loop in the clear is the unquantised law on a twin of the simulated plant; it takes no part in verification."
	}
	all, picked := Section{Title: "The fleet", Charts: metricCharts(summary.Metrics, unattacked, runs)}, detailed(s, runs)
	if s.Team != nil {
		all.Title = "The team"
	}
	if len(runs) > 1 {
		all.Charts = append(all.Charts, overview(runs)...)
	} else {
		all.Charts = append(all.Charts, presence(runs[0].ID, runs)...)
	}
	if all.Charts != nil {
		p.Sections = append(p.Sections, all)
	}
	for _, r := range picked {
		p.Sections = append(p.Sections, r.section(differing, len(runs)))
	}
	if len(picked) < len(runs) {
		p.Footnote = fmt.Sprintf("This page has the figures of %d of the %d robots, and each has its CSV file. %s", len(picked), len(runs), p.Footnote)
	}
	return p.Save(folder)
}

// section begins with what sets the robot apart from a fleet of so many.
func (r run) section(differing map[string]bool, robots int) Section {
	s := Section{Title: "Robot " + r.ID, Charts: r.charts()}
	if robots > 1 && r.troubled() {
		s.Note = r.Sentence() + ". "
	}
	for _, f := range Facts(r.plan) {
		if differing[f.Name] {
			s.Note += f.Name + ": " + f.Value + ". "
		}
	}
	if r.view.Stride > 1 {
		s.Note += fmt.Sprintf("Signals and their marks show one step in %d; %s.csv has them all.", r.view.Stride, r.ID)
	}
	return s
}

func isAlarming(runs []run, summary record.Summary) bool {
	return slices.ContainsFunc(runs, func(r run) bool { return r.troubled() || r.Warnings != nil }) ||
		slices.ContainsFunc(summary.Metrics, func(m record.Metric) bool { return m.Outside > 0 })
}

// robotWarnings gives each cause once, as the first robot had it.
func robotWarnings(runs []run) (warnings []string) {
	const most = 12
	var causes, firsts []string
	robots := map[string]int{}
	for _, r := range troubledFirst(runs) {
		for _, w := range r.Warnings {
			cause := record.Cause(w)
			if robots[cause] == 0 && len(causes) < most {
				causes, firsts, warnings = append(causes, cause), append(firsts, r.ID), append(warnings, w)
			}
			robots[cause]++
		}
	}
	for i, cause := range causes {
		if len(runs) == 1 || (robots[cause] == len(runs) && cause == warnings[i]) {
			continue
		}
		warnings[i] = "for the robot " + firsts[i] + ", " + warnings[i]
		if more := robots[cause] - 1; more > 0 {
			warnings[i] += ", and likewise for " + text.Count(more, "more robot")
		}
	}
	return warnings
}

// detail gives the totals, the damage, and the odds under the weakest checks.
func detail(s *plan.Plan, runs []run, summary record.Summary) (sentences string) {
	for _, m := range summary.Metrics {
		sentences += metricSentence(m) + " "
	}
	weakest := runs[0].plan
	for _, r := range runs {
		if c := r.plan.Checks; c.Off || (c.NoFingerprint && !weakest.Checks.NoFingerprint) {
			weakest = r.plan
		}
	}
	harm := damage(s, summary.Worst())
	if harm != "" && len(runs) > 1 {
		harm = "At worst, t" + harm[1:]
	}
	return sentences + harm + odds(weakest)
}

// damage says how far the plant went from its reference, the last input included.
func damage(s *plan.Plan, r record.Robot) (sentences string) {
	const mostOutputs = 3
	if distance, shared := r.Distance(); shared {
		sentences = describeError("The "+errorName(s.Robots...), distance)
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

func odds(s *plan.Robot) string {
	if s.Checks.Off {
		return Sentence(s.CheatOdds())
	}
	return "With these checks, " + s.CheatOdds() + "."
}

// Facts describes a scenario.
func Facts(s *plan.Robot) []Fact {
	plant := s.Plant.Type
	if s.Plant.Simulated {
		plant += ", simulated"
	}
	law := s.Type
	if name := s.Law.Name(); name != law {
		law += " (" + name + ")"
	}
	if stages := len(s.Law.Stages()); stages > 1 {
		law += ", in " + text.Count(stages, "stage")
	}
	facts := []Fact{{"Plant", plant}, {"Law", law}, {"Period", s.Period.String()}, {"Encryption", s.Scheme.Describe()}, {"Checks", describeChecks(s)}}
	if part := s.Plant.Part; part != nil {
		facts[0].Value = "a part of a world of type " + part.World.Plant.Type + ", simulated"
	}
	if t := s.Team; t != nil {
		facts = append(facts, Fact{"Team", fmt.Sprintf("%s, with a quorum of %d", text.Count(t.Size(), "member"), t.Quorum)})
		if t.Split {
			facts[len(facts)-1].Value += ", and its values split among the clouds"
		}
	}
	if s.Fallback != nil {
		facts = append(facts, Fact{"Fallback", s.Fallback.Type})
	} else if s.Local {
		facts = append(facts, Fact{"Fallback", "the law itself"})
	}
	if n := s.Experiment.Network; n != (plan.Network{}) {
		delay := strings.TrimSuffix(fmt.Sprint(n.Delay, " ± ", n.Jitter), " ± 0s")
		facts = append(facts, Fact{"Network", fmt.Sprintf("delay %s, loss %.4g%%", delay, 100*n.Loss)})
		if n.Uplink > 0 {
			facts[len(facts)-1].Value += fmt.Sprintf(", %.4g%% of each on the uplink", 100*n.Uplink)
		}
	}
	return facts
}

func origin(s *plan.Plan, summary record.Summary) (facts []Fact) {
	if a := summary.Attack; a != nil {
		facts = append(facts, Fact{"Attack", fmt.Sprintf("%s from step %d", a.Name, a.From)})
		if a.Strength != 0 {
			facts[0].Value += fmt.Sprintf(", strength %g", a.Strength)
		}
	}
	if summary.Seed != nil {
		facts = append(facts, Fact{"Seed", fmt.Sprint(*summary.Seed, SeedCaveat(s))})
	}
	return append(facts, Fact{"Veriloop", summary.Veriloop})
}

func describeChecks(loop *plan.Robot) string {
	c := loop.Checks
	s := text.Count(c.Decoys, "decoy")
	switch {
	case c.Off:
		return "none"
	case loop.Team != nil:
		return "a tag on every value"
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

// Amount formats a distance between two values of y, with their unit if all robots'
// outputs share one.
func Amount(s *plan.Plan, x float64) string {
	var names []plan.Name
	for _, own := range s.Distinct() {
		names = append(names, own.Names.Y...)
	}
	return InUnit(x, plan.SharedUnit(names))
}

// InUnit formats a size. The unit may be empty.
func InUnit(x float64, unit string) string {
	if unit == "m" && x < 0.9995 {
		x, unit = 1000*x, "mm"
	}
	return strings.TrimSpace(fmt.Sprintf("%.3g %s", x, unit))
}

// SeedCaveat says what a seed gives away, if anything, as the end of a sentence.
func SeedCaveat(p *plan.Plan) string {
	if slices.ContainsFunc(p.Robots, func(r *plan.Robot) bool { return r.Checks.Decoys > 0 }) {
		return ", so the decoys and their order are not secret"
	}
	return ""
}

// errorName says what the distance from r is, for some robots.
func errorName(robots ...*plan.Robot) string {
	if slices.ContainsFunc(robots, func(r *plan.Robot) bool { return !r.Reference.Missing }) {
		return "tracking error"
	}
	return "distance from zero"
}
