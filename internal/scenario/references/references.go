// Package references reads the key reference: a constant, samples, a formula, a path, or
// the operator's set-point.
package references

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/table"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/shared/law"
)

// A reader reads the reference of one plant.
type reader struct {
	values.Scope
	Plant plan.Plant
}

// Read returns the reference that n describes. It expects samples of that width, unless
// that is 0.
func Read(n yamlfile.Node, scope values.Scope, p plan.Plant, width int) (r plan.Reference) {
	if n.Is("none") {
		return r
	}
	kinds := []string{"poses", "waypoints", "constant", "samples", "formula", "from"}
	n.Keys(append(kinds, "speed", "clock")...)
	r.FollowsTime = n.Get("clock").Choice("steps", "time") == "time"
	kinds = slices.DeleteFunc(kinds, func(k string) bool { return !n.Get(k).Present() })
	if n.Get("speed").Present() && !slices.Contains(kinds, "waypoints") {
		n.Get("speed").Failf("goes with waypoints only")
	}
	if len(kinds) > 1 {
		n.Failf("has both %s and %s; give one", kinds[0], kinds[1])
	}
	if len(kinds) == 0 || n.Err() != nil {
		return r
	}
	s, value := reader{scope, p}, n.Get(kinds[0])
	r.Lookahead, r.Period = s.Plant.Drive.Lookahead, s.Period.Seconds()
	switch kinds[0] {
	case "constant":
		r = r.Fixed(values.Vector(value, plan.Unknown))
		if r.Samples.Width == 0 {
			value.Failf("is empty")
		}
	case "from":
		value.Choice("plant")
		if s.Plant.Simulated {
			value.Failf("a simulated plant has no operator to give a set-point")
		}
		r.FromPlant = true
	case "formula":
		r.Formulas = s.readFormulas(value)
	case "samples":
		t, request := values.Table(value, table.Request{Kind: table.Vector, Width: width, Single: width == 0 && s.Plant.Outputs == 1})
		r.Samples = s.EachPeriod(value, t, request)
	case "poses":
		r.Poses = s.readPoses(value)
	case "waypoints":
		r.Poses = s.readWaypoints(value, n.Get("speed"))
	}
	return r
}

func (s *reader) readFormulas(n yamlfile.Node) (list []*formula.Formula) {
	if count := len(n.Items()); count == 0 || count > law.MaxSize {
		n.Failf("must have 1 to %d formulas", law.MaxSize)
	}
	for _, item := range n.Items() {
		f, err := s.Params.Parse(item.Required().Text(""), "t")
		item.Fail(err)
		if n.Err() != nil {
			return nil
		}
		if x := f.Eval(0); math.IsNaN(x) || math.IsInf(x, 0) {
			item.Failf("is %v at t = 0", x)
		}
		list = append(list, f)
	}
	return list
}
