package scenario

import (
	"cmp"
	"crypto/rand"
	"maps"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/plants"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// readWorld comes before the robots.
func (l *loader) readWorld(n yamlfile.Node, entries []robotEntry) *plan.World {
	if !n.Present() {
		return nil
	}
	w := &plan.World{Plant: plants.ReadWorld(n, l.jointScope(entries, n), len(entries)), Chance: rand.Text()}
	w.SafeInput = make([]float64, max(w.Plant.Inputs, 0))
	return w
}

// connectWorld comes after them. It gives each of the world's inputs its robot's safe one.
func connectWorld(n yamlfile.Node, p *plan.Plan) {
	owners, used := map[int]string{}, false
	for _, r := range p.Robots {
		if r.Plant.Part == nil {
			continue
		}
		used = true
		for i, input := range r.Plant.Part.U {
			if other, taken := owners[input]; taken {
				n.Failf("its input %d belongs to both %s and %s\nhint: name each robot's inputs, as in plant: {type: part, u: [%d]}", input+1, other, r.ID, input+1)
			}
			owners[input], p.World.SafeInput[input] = r.ID, r.SafeInput[i]
		}
	}
	if !used { // as on a site, where each robot has its real machine
		p.World = nil
	}
}

// jointScope is that of the formulas in n, which see all robots at once. A param that some
// robot gives itself is a vector over the robots. If it has several entries, all the first come first.
func (l *loader) jointScope(entries []robotEntry, n yamlfile.Node) values.Scope {
	root := l.plan.Source
	scope := values.Scope{Period: readPeriod(root), Params: formula.Params{}, Aliases: map[string]float64{}, TextColumns: entries[0].textColumns}
	each, differs := make([]formula.Params, len(entries)), map[string]bool{}
	common := l.paramsOf(robotEntry{})
	for i, e := range entries {
		each[i] = common
		if !e.keys.Present() && e.params == nil {
			continue
		}
		each[i] = l.paramsOf(e)
		for name, value := range each[i] {
			isOwn := e.params[name] != nil || (e.keys.Present() && e.keys.Get("params").Get(name).Present())
			differs[name] = differs[name] || isOwn || !slices.Equal(value, common[name])
		}
	}
	maps.Copy(scope.Params, common)
	for _, name := range slices.Sorted(maps.Keys(differs)) {
		if differs[name] && values.Names(n, name) {
			scope.Params[name] = overRobots(n, name, entries, each)
		}
	}
	scope.Aliases["members"] = float64(len(entries))
	return scope
}

// paramsOf includes the names in small letters that a table's columns have too.
func (l *loader) paramsOf(e robotEntry) formula.Params {
	s := reader{loader: l, entry: e}
	s.readParams(e.merge(l.plan.Source).Get("params"), l.plan.Source.Get("params"))
	for name, x := range s.aliases {
		s.params[name] = []float64{x}
	}
	return s.params
}

// overRobots joins the robots' values of a param. One that lacks it counts with zeros.
func overRobots(n yamlfile.Node, name string, entries []robotEntry, each []formula.Params) []float64 {
	length := 0
	for _, params := range each {
		length = max(length, len(params[name]))
	}
	if length*len(each) > formula.MaxEntries {
		n.Failf("the param %s has %d values over all robots, and the limit is %d", name, length*len(each), formula.MaxEntries)
		return []float64{0}
	}
	joined, lacking := make([]float64, length*len(each)), ""
	for i, params := range each {
		own := params[name]
		if own == nil {
			lacking = cmp.Or(lacking, entries[i].id)
		} else if len(own) != length {
			n.Failf("the param %s has %s for %s, and %d for another robot", name, text.Count(len(own), "value"), entries[i].id, length)
		}
		for j, x := range own {
			joined[j*len(each)+i] = x
		}
	}
	if lacking != "" {
		n.Warnf("the robot %s has no param %s, so that counts as 0; give a default under params", lacking, name)
	}
	return joined
}
