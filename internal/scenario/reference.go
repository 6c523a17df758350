package scenario

import (
	"cmp"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/table"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot/reference"
	"github.com/veriloop/veriloop/shared/law"
)

// A Reference gives r at each step. Past its end, it holds its last value.
type Reference struct {
	poses     []reference.Pose
	lookahead float64
	samples   table.Table // if there are no poses; one row if constant
	constant  bool
	fromPlant bool               // the samples only stand in for the operator's set-point
	formulas  []*formula.Formula // of t, if there are no poses and no samples
	period    float64
	horizon   int             // the steps of the run, or 0
	shift     reference.Point // of a fleet member's path
}

// Len returns the number of samples, or 0 if the reference is constant or a formula.
func (r Reference) Len() int {
	switch {
	case r.poses != nil:
		return len(r.poses)
	case r.constant || r.samples.Width == 0:
		return 0
	}
	return r.samples.Len()
}

// Moves reports whether r may change from one step to another.
func (r Reference) Moves() bool {
	return r.Len() > 0 || slices.ContainsFunc(r.formulas, func(f *formula.Formula) bool { return f.Uses(0) })
}

// At returns r at a step.
func (r Reference) At(step int) []float64 {
	var v []float64
	if r.poses != nil {
		b := r.poses[min(step, len(r.poses)-1)].Ahead(r.lookahead)
		v = []float64{b.X, b.Y}
	} else if r.samples.Width > 0 {
		v = slices.Clone(r.samples.Row(min(step, r.samples.Len()-1)))
	}
	for _, f := range r.formulas {
		v = append(v, f.Eval(float64(step)*r.period))
	}
	if len(v) == 2 && r.shift != (reference.Point{}) {
		v[0], v[1] = v[0]+r.shift.X, v[1]+r.shift.Y
	}
	return v
}

// Pose returns the pose at a step, if the reference is a path.
func (r Reference) Pose(step int) (reference.Pose, bool) {
	if r.poses == nil {
		return reference.Pose{}, false
	}
	p := r.poses[min(step, len(r.poses)-1)]
	return reference.Pose{X: p.X + r.shift.X, Y: p.Y + r.shift.Y, Theta: p.Theta}, true
}

// unendingOutline is how many steps stand for a formula that runs until stopped.
const unendingOutline = 1000

// Outline returns about n places on the floor that a wheeled robot should pass. It
// has none if the operator gives the set-point.
func (r Reference) Outline(n int) (points []reference.Point) {
	if r.fromPlant {
		return nil
	}
	last := max(r.Len()-1, 0)
	if r.formulas != nil {
		last = cmp.Or(r.horizon, unendingOutline)
	}
	for step, stride := 0, last/n+1; step < last+stride; step += stride {
		if p, ok := r.Pose(step); ok {
			points = append(points, reference.Point{X: p.X, Y: p.Y})
		} else if v := r.At(min(step, last)); len(v) == 2 && math.Abs(v[0]+v[1]) <= math.MaxFloat64 {
			points = append(points, reference.Point{X: v[0], Y: v[1]})
		}
	}
	return points
}

// Bounds returns the corners of the smallest box around some points.
func Bounds(points []reference.Point) (low, high reference.Point) {
	for i, p := range points {
		if i == 0 {
			low, high = p, p
		}
		low, high = reference.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}, reference.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	return low, high
}

// Constant returns the reference that stays at v.
func Constant(v []float64) Reference {
	return Reference{samples: table.Table{Width: len(v), Values: v}, constant: true}
}

// width returns the length of r, or unknown if the file gives no reference.
func (r Reference) width() int {
	if n := len(r.At(0)); n > 0 {
		return n
	}
	return unknown
}

// readReference expects samples of that width, unless it is 0.
func (s *Scenario) readReference(n yamlfile.Node, width int) {
	if n.Is("none") {
		return
	}
	kinds := []string{"poses", "waypoints", "constant", "samples", "formula", "from"}
	n.Keys(append(kinds, "speed", "clock")...)
	s.FollowTime = n.Get("clock").Choice("steps", "time") == "time"
	kinds = slices.DeleteFunc(kinds, func(k string) bool { return !n.Get(k).Present() })
	if n.Get("speed").Present() && !slices.Contains(kinds, "waypoints") {
		n.Get("speed").Failf("goes with waypoints only")
	}
	if len(kinds) > 1 {
		n.Failf("has both %s and %s; give one", kinds[0], kinds[1])
	}
	if len(kinds) == 0 || n.Err() != nil {
		return
	}
	r, value := &s.Reference, n.Get(kinds[0])
	r.lookahead, r.period = s.Plant.Drive.Lookahead, s.Period.Seconds()
	switch kinds[0] {
	case "constant":
		*r = Constant(vector(value, unknown))
		if r.samples.Width == 0 {
			value.Failf("is empty")
		}
	case "from":
		value.Choice("plant")
		if s.Plant.Simulated() {
			value.Failf("a simulated plant has no operator to give a set-point")
		}
		r.fromPlant = true
	case "formula":
		r.formulas = s.parseReference(value)
	case "samples":
		t, request := readTable(value, table.Request{Kind: table.Vector, Width: width, Single: width == 0 && s.Plant.outputs == 1})
		r.samples = s.eachPeriod(value, t, request)
	case "poses":
		r.poses = s.readPoses(value)
	case "waypoints":
		r.poses = s.readWaypoints(value, n.Get("speed"))
	}
}

func (s *Scenario) parseReference(n yamlfile.Node) (list []*formula.Formula) {
	if count := len(n.Items()); count == 0 || count > law.MaxSize {
		n.Failf("must have 1 to %d formulas", law.MaxSize)
	}
	for _, item := range n.Items() {
		f, err := s.params.Parse(item.Required().Text(""), "t")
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

// InCell returns the scenario of robot i in a fleet of clones. Simulated wheeled ones
// get a cell each in a grid, so that their paths can be told apart.
func (s *Scenario) InCell(i, fleet int) *Scenario {
	member := *s
	if !s.Plant.Wheeled() || !s.Plant.Simulated() || s.Plant.Outside() || s.Law.Shape().References != 2 || i == 0 {
		return &member
	}
	start := s.start()
	low, high := Bounds(append(s.Reference.Outline(1000), reference.Point{X: start.X, Y: start.Y}))
	const gap = 0.4 // m
	width, height := math.Ceil((high.X-low.X+gap)*10)/10, math.Ceil((high.Y-low.Y+gap)*10)/10
	across := max(int(math.Round(math.Sqrt(1.5*float64(fleet)*height/width))), 1)
	member.Reference.shift = reference.Point{X: float64(i%across) * width, Y: -float64(i/across) * height}
	return &member
}
