package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
)

// A table scrolls past visibleRows, and ends at mostRows.
const visibleRows, mostRows = 14, 100

func optional(x *float64, unit string) string {
	if x == nil {
		return Blank
	}
	return InUnit(*x, unit)
}

// robotTable leaves out the columns in which no robot has a value.
func robotTable(runs []run) Table {
	t := Table{Words: 2, Head: []string{
		"Robot", "Outcome", "Wrong inputs", "Steps", "Local", "Missed",
		"Error: rms", "max", "at the end", "From the clear loop", "Attack's effect", "Latency: median", "p99", "max",
	}}
	for _, r := range troubledFirst(runs)[:min(len(runs), mostRows)] {
		t.Rows = append(t.Rows, Row{slices.Concat([]string{r.ID, r.outcome()}, r.counts(), r.distances(), r.latencyCells()), r.troubled()})
	}
	switch {
	case len(runs) > mostRows:
		t.Note = fmt.Sprintf("These are %d of %d robots, and those that met trouble come first; %s has them all.", mostRows, len(runs), record.SummaryFile)
	case len(runs) > visibleRows:
		t.Note = fmt.Sprintf("Robots that met trouble come first; scroll for all %d.", len(runs))
	}
	return t.Compact()
}

func troubledFirst(runs []run) []run {
	var troubled, calm []run
	for _, r := range runs {
		if r.troubled() {
			troubled = append(troubled, r)
		} else {
			calm = append(calm, r)
		}
	}
	return append(troubled, calm...)
}

func (r run) outcome() string {
	outcome := string(r.Outcome)
	if r.HaltedAt != nil {
		outcome += fmt.Sprint(" at step ", *r.HaltedAt)
	}
	const longest = 60 // the whole is in the verdict, or above the robot's figures
	outcome = strings.TrimSuffix(outcome+": "+figure.Shorten(r.Reason, longest), ": ")
	for i, c := range r.Clouds {
		if c.BannedAt != nil && slices.Contains(r.bans(), *c.BannedAt) {
			outcome += fmt.Sprintf("; cloud %d banned at step %d", i+1, *c.BannedAt)
		}
	}
	return outcome
}

func (r run) counts() []string {
	wrong, local := Blank, Blank
	if r.WrongInputs != nil {
		wrong = fmt.Sprint(r.Wrong())
	}
	if r.plan.Local {
		local = fmt.Sprint(r.Local)
	}
	return []string{wrong, fmt.Sprint(r.Steps), local, fmt.Sprint(r.Missed)}
}

// distances gives no tracking error that would add up different units.
func (r run) distances() []string {
	unit := plan.SharedUnit(r.plan.Names.Y)
	twin, effect := optional(r.TwinGap, unit), optional(r.AttackEffect, unit)
	if d, shared := r.Distance(); shared {
		return []string{InUnit(d.RMS, d.Unit), InUnit(d.Max, d.Unit), optional(d.Final, d.Unit), twin, effect}
	}
	return []string{Blank, Blank, Blank, twin, effect}
}

func (r run) latencyCells() []string {
	cells := []string{Blank, Blank, Blank}
	for i, ms := range []float64{r.Latency.P50, r.Latency.P99, r.Latency.Max} {
		if r.Steps > r.Local {
			cells[i] = fmt.Sprintf("%.2f ms", ms)
		}
	}
	return cells
}

// errorTable has a row for each output, if there are several.
func errorTable(worst record.Robot, robots int) Table {
	if len(worst.Outputs) < 2 {
		return Table{}
	}
	t := Table{Words: 1, Head: []string{"Output", "Error: rms", "max", "at the end", "after the stop"}}
	for _, e := range worst.Outputs[:min(len(worst.Outputs), mostRows)] {
		t.Rows = append(t.Rows, Row{Cells: []string{e.Name, InUnit(e.RMS, e.Unit), InUnit(e.Max, e.Unit), optional(e.Final, e.Unit), optional(e.AfterStop, e.Unit)}})
	}
	if robots > 1 {
		t.Note = "Each figure is that of the worst robot. "
	}
	if len(worst.Outputs) > mostRows {
		t.Note += fmt.Sprintf("These are %d of %d outputs; %s has them all.", mostRows, len(worst.Outputs), record.SummaryFile)
	}
	return t.Compact()
}
