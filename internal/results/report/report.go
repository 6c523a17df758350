// Package report writes report.html, which needs no network, and its figures as
// SVG files.
package report

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/fleet/scenario"
	"github.com/veriloop/veriloop/internal/results/record"
	"github.com/veriloop/veriloop/robot"
)

// File is the report's name.
const File = "report.html"

// maxDetailed is how many robots of a fleet get figures of their own.
const maxDetailed = 3

//go:embed report.html.tmpl
var source string

type page struct {
	Scenario       *scenario.Scenario
	Sentence, Odds string
	Alarm          bool
	Checks         string
	Robots         []record.Robot
	Sections       []section
}

type section struct {
	Title, Note string
	Figures     []inlined
}

type inlined struct {
	Title, File string
	Wide        bool
	SVG         template.HTML
}

// Write saves the report of a fleet that has run.
func Write(folder files.Folder, f *fleet.Fleet, summary record.Summary) error {
	s := f.Scenario
	p := page{
		Scenario: s, Sentence: text.Line(summary.Sentence()), Odds: s.CheatOdds(), Robots: stoppedFirst(summary.Robots),
		Alarm: summary.Count(robot.Completed)+summary.Count(robot.Interrupted) < len(summary.Robots), Checks: describeChecks(s.Checks),
	}
	var runs []run
	for i, m := range f.Members {
		runs = append(runs, run{summary.Robots[i], m.Trace.View(), m.Scenario})
	}
	var errs error
	add := func(sec section, prefix string, charts []chart) {
		for _, c := range charts {
			name, svg := prefix+"-"+c.name+".svg", c.SVG()
			errs = errors.Join(errs, folder.Save(name, svg))
			// The drawing library escapes the text in a figure.
			_, element, _ := strings.Cut(string(svg), "<svg")
			sec.Figures = append(sec.Figures, inlined{c.title, name, c.Wide, template.HTML("<svg" + element)})
		}
		p.Sections = append(p.Sections, sec)
	}
	if len(runs) > 1 {
		add(section{Title: "The fleet"}, "fleet", overview(runs))
	}
	for _, r := range detailed(runs) {
		sec := section{Title: "Robot " + r.ID}
		if r.view.Stride > 1 {
			sec.Note = fmt.Sprintf("Lines show one step in %d; %s.csv has them all.", r.view.Stride, r.ID)
		}
		add(sec, r.ID, r.charts())
	}

	t, err := template.New(File).Funcs(template.FuncMap{"line": text.Line, "amount": func(x float64) string { return Amount(s, x) }}).Parse(source)
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := t.Execute(&html, p); err != nil {
		return err
	}
	return errors.Join(errs, folder.Save(File, html.Bytes()))
}

// detailed picks the robots that stopped early, and one that did not.
func detailed(runs []run) []run {
	picked := slices.DeleteFunc(slices.Clone(runs), func(r run) bool { return !r.stoppedEarly() })
	if i := slices.IndexFunc(runs, func(r run) bool { return !r.stoppedEarly() }); i >= 0 {
		picked = append(picked, runs[i])
	}
	return picked[:min(len(picked), maxDetailed)]
}

func describeChecks(c robot.Checks) string {
	s := text.Count(c.Decoys, "decoy")
	switch {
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

// Amount formats a distance between two values of y.
func Amount(s *scenario.Scenario, x float64) string {
	if s.Plant.Wheeled() && x < 1 {
		return fmt.Sprintf("%.3g mm", 1000*x)
	} else if s.Plant.Wheeled() {
		return fmt.Sprintf("%.3g m", x)
	}
	return fmt.Sprintf("%.3g", x)
}

func stoppedFirst(robots []record.Robot) []record.Robot {
	rank := func(r record.Robot) int { return -min(len(r.Reason), 1) }
	return slices.SortedStableFunc(slices.Values(robots), func(a, b record.Robot) int { return rank(a) - rank(b) })
}
