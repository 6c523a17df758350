package scenario

import (
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// maxMetrics bounds the metrics, and likewise the totals.
const maxMetrics = 8

func (s *reader) readTotals(n yamlfile.Node) {
	items, shape := n.Items(), s.Law.Shape()
	if len(items) > maxMetrics {
		n.Failf("has %d entries, and the limit is %d", len(items), maxMetrics)
		return
	}
	ofPart, ofLimit := s.scope().Formulas(), s.scope().Formulas()
	if shape.Inputs == 0 { // a member that only reports adds nothing
		shape.Inputs = s.scope().SignalLength("u", plan.Unknown, n)
	}
	ofPart.Signal("u", shape.Inputs)
	ofPart.Signal("y", shape.Measurements)
	for _, f := range []*values.Formulas{ofPart, ofLimit} {
		f.Signal("r", shape.References)
		f.Variable("t", 1)
	}
	for _, item := range items {
		item.Keys("name", "of", "limit")
		t := plan.Total{Part: ofPart.Number(item.Get("of"))}
		if item.Get("limit").Present() {
			t.Most = ofLimit.Number(item.Get("limit"))
		}
		if item.Err() != nil {
			return
		}
		t.Name = readName(item.Get("name"), nameOfFormula(t.Part))
		s.Totals = append(s.Totals, t)
	}
}

func nameOfFormula(f *formula.Formula) plan.Name {
	return plan.Name{Label: fmt.Sprintf("%.*s", maxNameLength, text.Line(f.String()))}
}

// readMetrics comes after all robots.
func (l *loader) readMetrics(n yamlfile.Node, entries []robotEntry) (metrics []plan.Metric) {
	if len(n.Items()) > maxMetrics {
		n.Failf("has %d entries, and the limit is %d", len(n.Items()), maxMetrics)
		return nil
	}
	if !n.Present() {
		return nil
	}
	scope := l.jointScope(entries, n)
	for _, item := range n.Items() {
		item.Keys("name", "of", "at_least", "at_most")
		f := scope.Formulas()
		m := plan.Metric{Gathered: l.declareGathered(f, scope, item)}
		if w := l.plan.World; w != nil {
			m.SeesWorld = true
			f.Signal("world", w.Plant.Outputs)
		} else {
			f.Unavailable("is the outputs of a world, and this scenario has none", "world")
		}
		f.Variable("t", 1)
		bound := func(key string) *formula.Formula {
			if !item.Get(key).Present() {
				return nil
			}
			return f.Number(item.Get(key))
		}
		m.Of, m.AtLeast, m.AtMost = f.Number(item.Get("of")), bound("at_least"), bound("at_most")
		if item.Err() != nil {
			return nil
		}
		m.Name = readName(item.Get("name"), nameOfFormula(m.Of))
		if slices.ContainsFunc(metrics, func(other plan.Metric) bool { return other.Name == m.Name }) {
			item.Failf("two are named %q, and so could not be told apart in the results", m.Label)
		}
		metrics = append(metrics, m)
	}
	return metrics
}

// declareGathered declares y1, u1, r1 and so on, as far as the metric n names them.
func (l *loader) declareGathered(f *values.Formulas, scope values.Scope, n yamlfile.Node) (gathered []plan.Gathered) {
	for _, signal := range []string{"y", "u", "r"} {
		f.Unavailable(fmt.Sprintf("has no meaning in a metric: write %s1, which holds that of each robot", signal), signal)
		for entry := range scope.SignalLength(signal, plan.Unknown, n.Get("of"), n.Get("at_least"), n.Get("at_most")) {
			robots := 0
			for _, r := range l.plan.Robots {
				if shape := r.Law.Shape(); entry < map[string]int{"y": shape.Measurements, "u": shape.Inputs, "r": shape.References}[signal] {
					robots++
				}
			}
			name := fmt.Sprint(signal, entry+1)
			if robots == 0 {
				f.Unavailable("is a signal that no robot has", name)
				continue
			}
			f.Variable(name, robots)
			gathered = append(gathered, plan.Gathered{Signal: signal, Entry: entry})
		}
	}
	return gathered
}
