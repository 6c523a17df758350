package sweep

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/report"
	"github.com/veriloop/veriloop/robot"
)

// A group is the finished runs of one combination.
type group struct {
	combination int
	runs        []result
}

func (r Results) groups() (groups []group) {
	for _, run := range r.finished {
		if c := r.combination(run.index); groups == nil || groups[len(groups)-1].combination != c {
			groups = append(groups, group{combination: c})
		}
		last := &groups[len(groups)-1]
		last.runs = append(last.runs, run)
	}
	return groups
}

// statistics leaves out the runs that a measure does not apply to. With none left,
// all three are NaN.
func statistics(runs []result, of measure) (mean, low, high float64) {
	var values []float64
	for _, run := range runs {
		if x := of(run); !math.IsNaN(x) {
			values = append(values, x)
		}
	}
	if values == nil {
		return math.NaN(), math.NaN(), math.NaN()
	}
	for _, x := range values {
		mean += x / float64(len(values))
	}
	return mean, slices.Min(values), slices.Max(values)
}

func (r Results) some(is func(result) bool) bool { return slices.ContainsFunc(r.finished, is) }

func count(runs []result, is func(result) bool) int {
	return len(slices.DeleteFunc(slices.Clone(runs), func(r result) bool { return !is(r) }))
}

func isAttacked(r result) bool { return r.Attack != nil || r.Wrong() > 0 }
func isShifted(r result) bool  { return r.Shift != nil }
func isStopped(r result) bool  { return r.Outcome != robot.Completed }
func isTroubled(r result) bool {
	return isStopped(r) || r.Wrong() > 0 || r.Banned() > 0 || r.Skipped() > 0 || r.Warnings != nil || isPastLimit(r) || isShifted(r)
}

func isPastLimit(r result) bool {
	return slices.ContainsFunc(r.metrics, func(m record.Metric) bool { return m.Outside > 0 })
}

// outcomes says how runs ended, as in "3 completed, 1 tampered".
func outcomes(runs []result) string {
	var parts []string
	for _, o := range []robot.Outcome{robot.Tampered, robot.Failed, robot.Refused, robot.LinkLost, robot.Completed} {
		if n := count(runs, func(r result) bool { return r.Outcome == o }); n > 0 {
			parts = append(parts, fmt.Sprint(n, " ", o))
		}
	}
	if n := count(runs, func(r result) bool { return r.Banned() > 0 }); n > 0 {
		parts = append(parts, fmt.Sprint(n, " with a ban"))
	}
	if n := count(runs, func(r result) bool { return r.Skipped() > 0 }); n > 0 {
		parts = append(parts, fmt.Sprint(n, " with skipped replies"))
	}
	if n := count(runs, isPastLimit); n > 0 {
		parts = append(parts, fmt.Sprint(n, " over a limit"))
	}
	if n := count(runs, isShifted); n > 0 {
		parts = append(parts, fmt.Sprint(n, " moved by the attack"))
	}
	if n := count(runs, func(r result) bool { return r.Warnings != nil }); n > 0 {
		parts = append(parts, fmt.Sprint(n, " with a warning"))
	}
	return strings.Join(parts, ", ")
}

// Sentence says what happened. After an attack it begins with the wrong inputs.
func (r Results) Sentence() string {
	sentence := text.Count(r.Finished(), "run") + ": " + outcomes(r.finished)
	if r.Finished() < r.Runs() {
		sentence = strings.TrimSuffix(fmt.Sprintf("The sweep ended early, after %d of %d runs: %s", r.Finished(), r.Runs(), outcomes(r.finished)), ": ")
	}
	if !r.some(isAttacked) {
		return sentence
	}
	total := 0
	for _, run := range r.finished {
		total += run.Wrong()
	}
	return fmt.Sprintf("%s accepted, in %d of %s. %s", text.Count(total, "wrong input"),
		count(r.finished, func(r result) bool { return r.Wrong() > 0 }), text.Count(count(r.finished, isAttacked), "attacked run"), sentence)
}

// Caveats returns what flatters the tracking error, in lower case.
func (r Results) Caveats() (caveats []string) {
	var all record.Robot
	for _, run := range r.finished {
		all.Waited += run.Waited
	}
	if all.Waited > 0 {
		caveats = append(caveats, all.Waiting())
	}
	completed := slices.DeleteFunc(slices.Clone(r.finished), isStopped)
	if _, shortest, longest := statistics(completed, func(r result) float64 { return r.length.Seconds() }); shortest < longest {
		caveats = append(caveats, fmt.Sprintf("these runs last from %.6g s to %.6g s, so their errors cover different spans of time: "+
			"to compare them, give the scenario a duration, which counts missed periods too", shortest, longest))
	}
	if r.some(isStopped) {
		caveats = append(caveats, "a run that stopped early is measured only up to its stop")
	}
	return caveats
}

// complaint returns the error that ended the run, or else its first warning, or "".
func (r result) complaint() string {
	switch {
	case r.Outcome == robot.Failed:
		return "a run ended on an error: " + r.Reason
	case r.Warnings != nil:
		return r.Warnings[0]
	}
	return ""
}

// RunWarnings returns the first few complaints of runs, each with where it came first.
func (r Results) RunWarnings() []string {
	const most = 5
	var warnings []string
	firsts, counts := map[string]int{}, map[string]int{}
	for _, g := range r.groups() {
		i := slices.IndexFunc(g.runs, func(r result) bool { return r.complaint() != "" })
		if i < 0 {
			continue
		}
		w := g.runs[i].complaint()
		counts[w]++
		if counts[w] == 1 {
			warnings, firsts[w] = append(warnings, w), g.combination
		}
	}
	warnings = warnings[:min(len(warnings), most)]
	for i, w := range warnings {
		where := r.describe(firsts[w])
		if counts[w] > 1 {
			where += " and " + text.Count(counts[w]-1, "more combination")
		}
		warnings[i] = "with " + where + ", " + w
	}
	return warnings
}

// table has a row for each combination, with the means of its runs.
func (r Results) table(most int) report.Table {
	var t report.Table
	for _, a := range r.Axes {
		t.Head = append(t.Head, cmp.Or(a.Label, a.Key))
	}
	t.Head, t.Words = append(t.Head, "outcome"), len(r.Axes)+1
	groups := r.groups()
	listed := groups[:min(len(groups), most)]
	for _, g := range listed {
		cells := append(r.values(g.combination), outcomes(g.runs))
		for i, value := range cells {
			cells[i] = shown(value)
		}
		t.Rows = append(t.Rows, report.Row{Cells: cells, Alarm: slices.ContainsFunc(g.runs, isTroubled)})
	}
	for _, q := range r.quantities() {
		t.Head = append(t.Head, q.String())
		means := make([]float64, len(listed))
		for i, g := range listed {
			means[i], _, _ = statistics(g.runs, q.of)
		}
		for i, cell := range figures(means) {
			t.Rows[i].Cells = append(t.Rows[i].Cells, cell)
		}
	}
	if len(r.First.Robots) > 1 {
		t.Note = "A heading says whether a run gives the sum over its robots, their mean, or the worst one's. "
	}
	if r.Repeat > 1 {
		t.Note += "Each figure is the mean of its runs. "
	}
	if len(groups) > most {
		t.Note += fmt.Sprintf("These are the first %d of %d combinations. ", most, len(groups))
	}
	t.Note += CSVFile + " has every run."
	return t
}

// shown names the empty value, which removes its key.
func shown(value string) string {
	if value == "" {
		return "(default)"
	}
	return value
}

// WriteTable prints a line for each of the first combinations.
func (r Results) WriteTable(w io.Writer) error {
	const most = 40
	t, out := r.table(most), tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range slices.Insert(t.Rows, 0, report.Row{Cells: t.Head}) {
		for i, cell := range row.Cells {
			row.Cells[i] = text.Line(cell)
		}
		fmt.Fprintln(out, strings.Join(row.Cells, "\t"))
	}
	fmt.Fprintln(out, t.Note)
	return out.Flush()
}

// Page returns the report.
func (r Results) Page(s Summary) report.Page {
	const mostRows = 500
	var keys []string
	for _, a := range r.Axes {
		keys = append(keys, fmt.Sprintf("%s (%s)", a.Key, text.Count(len(a.Values), "value")))
	}
	seeds := fmt.Sprint(r.Seed)
	if r.Repeat > 1 {
		seeds += fmt.Sprint(" to ", r.seed(r.Repeat-1))
	}
	p := report.Page{
		Title: "a sweep of " + r.Scenario, Verdict: r.Sentence(), Alarm: r.some(isTroubled) || r.Finished() < r.Runs(),
		Detail:   fmt.Sprintf("It varies %s, with %s of each combination.", strings.Join(keys, " and "), text.Count(r.Repeat, "run")),
		Warnings: slices.Concat(r.RunWarnings(), r.Warnings), Command: text.Command(s.Command), Table: r.table(mostRows),
		Facts:    append(r.facts(), report.Fact{Name: "Seeds", Value: seeds}, report.Fact{Name: "Veriloop", Value: s.Veriloop}),
		Footnote: "Runs are seeded simulations with real encryption. Latency is this machine's time for a step, plus any simulated delay.",
	}
	if r.Finished() > 0 {
		p.Sections = []report.Section{r.dependence(), r.overTime()}
	}
	return p
}

// facts leaves out those that the sweep varies.
func (r Results) facts() []report.Fact {
	keys := map[string][]string{
		"Plant": {"plant.type"}, "Law": {"controller"}, "Period": {"period"}, "Encryption": {"crypto"}, "Checks": {"verify"},
		"Team": {"robots", "controller.quorum"}, "Fallback": {"on_miss", "fallback.type"}, "Network": {"network"}, "Attack": {attackKey},
	}
	isVaried := func(key string) bool {
		return slices.ContainsFunc(r.Axes, func(a Axis) bool { return strings.HasPrefix(a.Key+".", key+".") || strings.HasPrefix(key, a.Key+".") })
	}
	facts := report.Facts(r.First.Representative())
	if a := r.Attack; a.Attack != "" {
		facts = append(facts, report.Fact{Name: "Attack", Value: fmt.Sprintf("%s from step %d", a.Attack, a.From)})
	}
	return slices.DeleteFunc(facts, func(f report.Fact) bool { return slices.ContainsFunc(keys[f.Name], isVaried) })
}
