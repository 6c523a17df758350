// Package references reads the key reference: a constant, samples, a formula, a path, or
// the operator's set-point.
package references

import (
	"cmp"
	"math"
	"slices"
	"strings"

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

func (s *reader) readFormulas(n yamlfile.Node) formula.List {
	f := s.Formulas()
	f.Variable("t", 1)
	list := f.Required(n, law.MaxSize)
	first, err := list.Append(nil, []float64{0})
	n.Fail(err)
	for i, x := range first {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			n.Failf("%s is %v at t = 0", list.Describe(i), x)
		}
	}
	return list
}

// CheckIndices refuses a formula whose index leaves its vector during the run, since the
// run itself could only say that r is not a number. It tries at most so many steps.
// For a run with no end, it only warns.
func CheckIndices(n yamlfile.Node, r plan.Reference, mostSteps int) {
	if !r.Formulas.CanFail() {
		return
	}
	var entries []float64
	for step := range min(cmp.Or(r.Horizon, mostSteps), mostSteps) {
		t := float64(step) * r.Period
		var err error
		entries, err = r.Formulas.Append(entries[:0], []float64{t})
		if err != nil && r.Horizon > 0 {
			n.Get("formula").Failf("at t = %.6g, %w", t, err)
			return
		} else if err != nil {
			cause, _, _ := strings.Cut(err.Error(), "\n")
			n.Get("formula").Warnf("the run will end at t = %.6g, where %s", t, cause)
			return
		}
	}
}
