package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
)

// Of a larger fleet, a figure draws only so many robots, in about so many points.
const mostDrawn, pointBudget = 100, 8000

// overview draws the robots together.
func overview(runs []run) (charts []Chart) {
	var wheeled, others []run
	for _, r := range runs {
		if r.plan.Plant.Wheeled() {
			wheeled = append(wheeled, r)
		} else {
			others = append(others, r)
		}
	}
	if wheeled != nil {
		f, note := drawMap(wheeled)
		f.Wide = true
		charts = append(charts, Chart{"fleet-paths.svg", mapTitle(wheeled), note, figure.Sheet{f}})
	}
	if others != nil {
		charts = append(charts, together("outputs", others, run.outputBundle))
		if inputs := together("inputs", others, run.inputBundle); len(inputs.Sheet) > 0 { // members may only report
			charts = append(charts, inputs)
		}
	}
	return slices.Concat(charts, presence("fleet", runs), origins("fleet", runs), []Chart{latencies(runs)})
}

// drawable returns the robots that a figure has room for, and a note if that is not all.
func drawable(runs []run) (chosen []run, note string) {
	if len(runs) <= mostDrawn {
		return runs, ""
	}
	ordered := troubledFirst(runs)
	chosen = slices.Concat(ordered[:mostDrawn/2], ordered[len(ordered)-mostDrawn/2:])
	return chosen, fmt.Sprintf("These are %d of %d robots. ", mostDrawn, len(runs))
}

// together has a panel for each name of a signal, with a line for each robot that has it.
func together(kind string, runs []run, bundleOf func(run) bundle) Chart {
	const mostPanels = 6
	runs, note := drawable(runs)
	var names []plan.Name
	var panels figure.Sheet
	cut := false
	for n, r := range runs {
		label, style := r.ID, figure.Series(n)
		if len(runs) > figure.MaxSeries {
			label, style = "a robot", figure.Crowd
		}
		r.view.Samples = r.view.Thinned(min(pointBudget/len(runs), 600))
		b := bundleOf(r)
		for i, name := range b.names {
			if !slices.Contains(names, name) && len(names) < mostPanels {
				names, panels = append(names, name), append(panels, fleetOverTime(runs, name.String()))
			}
			panel, points := slices.Index(names, name), r.signal(i, b.of)
			if panel < 0 {
				cut = true
				continue
			}
			if b.held {
				points = figure.Sharpen(points)
			}
			if u := r.unattacked; u != nil && len(runs) <= figure.MaxSeries {
				panels[panel].Line(unattackedLabel, figure.Unattacked(n), u.signal(i, b.of))
			}
			panels[panel].Line(label, style, points)
		}
	}
	if cut {
		note += fmt.Sprintf("These are the first %d signals; the CSV files have them all.", mostPanels)
	}
	return Chart{"fleet-" + kind + ".svg", "The robots' " + kind, note, panels}
}

func fleetOverTime(runs []run, label string) *figure.Figure {
	f := figure.New("time [s]", label)
	markAttack(f, runs)
	return f
}

func markAttack(f *figure.Figure, runs []run) {
	if i := slices.IndexFunc(runs, func(r run) bool { return r.Attack != nil }); i >= 0 {
		f.Moment(runs[i].attackLabel(), runs[i].time(runs[i].Attack.From))
	}
}

// presence draws how many members of a team took part, as the robots verified it.
func presence(prefix string, runs []run) []Chart {
	team := runs[0].plan.Team
	if team == nil {
		return nil
	}
	t := joinedTimeline(runs)
	line := func(value func(i int) float64) (points []figure.Point) {
		for i := range t.Cells {
			points = append(points, figure.Point{X: runs[0].time(uint64(i * t.Width)), Y: value(i)})
		}
		return points
	}
	told := func(n int) float64 {
		if n == 0 {
			return math.NaN()
		}
		return float64(n)
	}
	f := fleetOverTime(runs, "members")
	f.Wide, f.Whole, f.Low = true, true, true
	f.Span(0, float64(team.Size()))
	fewest, most := line(func(i int) float64 { return told(t.Cells[i].Fewest) }), line(func(i int) float64 { return told(t.Cells[i].Most) })
	if slices.ContainsFunc(t.Cells, func(c record.Cell) bool { return c.Fewest != c.Most }) {
		f.Steps("present, at least", figure.Series(0), fewest)
		f.Steps("present, at most", figure.Series(4), most)
	} else {
		f.Steps("present", figure.Series(0), fewest)
	}
	if len(runs) == team.Size() {
		f.Steps("applied the team's result", figure.Series(1), line(t.FromClouds))
	}
	if team.Quorum < team.Size() {
		f.Level("quorum", figure.Bound, float64(team.Quorum))
	}
	note := "Present: those whose shares were in a verified result. The cloud may leave out different members for each."
	return []Chart{{prefix + "-members.svg", "Members of the team", note, figure.Sheet{f}}}
}

// fleetFacts gives what all robots have in common, and says of the rest that it differs.
func fleetFacts(runs []run) (all []Fact, differs map[string]bool) {
	const mostValues = 3
	var names []string
	values, robots := map[string][]string{}, map[string]int{}
	for _, r := range runs {
		for _, f := range Facts(r.plan) {
			if robots[f.Name] == 0 {
				names = append(names, f.Name)
			}
			robots[f.Name]++
			if len(values[f.Name]) <= mostValues && !slices.Contains(values[f.Name], f.Value) {
				values[f.Name] = append(values[f.Name], f.Value)
			}
		}
	}
	differs = map[string]bool{}
	for _, name := range names {
		value := strings.Join(values[name], " / ")
		differs[name] = len(values[name]) > 1 || robots[name] < len(runs)
		if len(values[name]) > mostValues {
			value = "of many kinds"
		}
		if differs[name] {
			name += ", by robot"
		}
		all = append(all, Fact{name, value})
	}
	return all, differs
}

// detailed picks the robots that get figures of their own: those that met trouble and
// one that did not, or several if each has a task of its own.
func detailed(s *plan.Plan, runs []run) []run {
	const mostAlike, mostDiffering = 3, 8
	if s.Differ && s.Team == nil {
		return troubledFirst(runs)[:min(len(runs), mostDiffering)]
	}
	picked := slices.DeleteFunc(slices.Clone(runs), func(r run) bool { return !r.troubled() })
	if calm := slices.DeleteFunc(slices.Clone(runs), run.troubled); len(calm) > 0 {
		attacked := slices.IndexFunc(calm, func(r run) bool { return r.Attack != nil })
		picked = append(picked, calm[max(attacked, 0)])
	}
	return picked[:min(len(picked), mostAlike)]
}
