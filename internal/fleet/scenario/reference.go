package scenario

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/table"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot/reference"
)

// defaultSpeed is the paper's, in m/s.
const defaultSpeed = 0.09

// A Reference gives r at each step. Past its end, it holds its last value.
type Reference struct {
	poses     []reference.Pose
	lookahead float64
	samples   table.Table // if there are no poses; one row if constant
	constant  bool
	shift     reference.Point // of a fleet member's path
}

// Len returns the number of samples, or 0 if the reference is constant.
func (r Reference) Len() int {
	switch {
	case r.poses != nil:
		return len(r.poses)
	case r.constant || r.samples.Width == 0:
		return 0
	}
	return r.samples.Len()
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

// Outline returns about n places on the floor that a wheeled robot should pass.
func (r Reference) Outline(n int) (points []reference.Point) {
	last := max(r.Len()-1, 0)
	for step, stride := 0, last/n+1; step < last+stride; step += stride {
		if p, ok := r.Pose(step); ok {
			points = append(points, reference.Point{X: p.X, Y: p.Y})
		} else if v := r.At(step); len(v) == 2 {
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
	kinds := []string{"poses", "waypoints", "constant", "samples"}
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
	r.lookahead = s.Plant.Drive.Lookahead
	switch kinds[0] {
	case "constant":
		if *r = Constant(vector(value, unknown)); r.samples.Width == 0 {
			value.Failf("is empty")
		}
	case "samples":
		r.samples = s.readSeries(value, table.Vector, width)
	case "poses":
		for p := range slices.Chunk(s.readSeries(value, table.Poses, 3).Values, 3) {
			r.poses = append(r.poses, reference.Pose{X: p[0], Y: p[1], Theta: p[2]})
		}
	case "waypoints":
		var points []reference.Point
		for p := range slices.Chunk(readTable(value, table.Points, 2).Values, 2) {
			points = append(points, reference.Point{X: p[0], Y: p[1]})
		}
		var err error
		r.poses, err = reference.Spline(points, n.Get("speed").Positive(defaultSpeed), s.Period.Seconds())
		value.Fail(err)
	}
}

// readSeries is readTable for a row a period.
func (s *Scenario) readSeries(n yamlfile.Node, kind table.Kind, width int) table.Table {
	t := readTable(n, kind, width)
	if period := s.Period.Seconds(); t.Spacing != 0 && math.Abs(t.Spacing-period) > period/100 {
		s.warnf("the reference's time column advances by %.6g s a row, but a row is used each period of %v s", t.Spacing, period)
	}
	return t
}

// readTable reads a file or a list of rows, of any width if width is 0.
func readTable(n yamlfile.Node, kind table.Kind, width int) (t table.Table) {
	if !n.IsList() {
		t, err := table.Read(n.Path(), kind, width)
		n.Fail(err)
		return t
	}
	for _, item := range n.Items() {
		row := numbers(item)
		if width == 0 {
			width = max(len(row), 1)
		}
		if len(row) != width {
			item.Failf("a row has %d values, not %d", len(row), width)
			return table.Table{}
		}
		t.Width, t.Values = width, append(t.Values, row...)
	}
	if t.Values == nil {
		n.Failf("the list is empty")
	}
	return t
}

// Member returns the scenario of robot i in a fleet. Simulated wheeled robots get
// a cell each in a grid, so that their paths can be told apart.
func (s *Scenario) Member(i, fleet int) *Scenario {
	member := *s
	if s.Plant.Type != DiffDrive || s.Law.Shape().References != 2 || i == 0 {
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
