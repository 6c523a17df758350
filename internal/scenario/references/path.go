package references

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/table"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/route"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/robot/reference"
)

// defaultSpeed is the paper's, in m/s.
const defaultSpeed = 0.09

func toPoses(values []float64) []reference.Pose {
	if len(values) == 0 {
		return nil
	}
	poses := make([]reference.Pose, 0, len(values)/3)
	for p := range slices.Chunk(values, 3) {
		poses = append(poses, reference.Pose{X: p[0], Y: p[1], Theta: p[2]})
	}
	return poses
}

// pathFits returns the test of a hint: whether a table makes a path, at that speed
// if it is of waypoints, and with no doubt of its heading if it is of poses.
func (s *reader) pathFits(speed float64) func(table.Table, table.Request) bool {
	return func(t table.Table, r table.Request) bool {
		trial := yamlfile.Scratch()
		switch {
		case r.Kind == table.Points:
			s.followWaypoints(trial, t, r, speed)
		case s.Plant.Wheeled() && route.JudgeHeading(toPoses(t.Values), t.PlainAngle).Fault != "":
			return false
		default:
			s.followPoses(trial, t, r)
		}
		return trial.Err() == nil
	}
}

func (s *reader) readPoses(n yamlfile.Node) []reference.Pose {
	t, r := values.Table(n, table.Request{Kind: table.Poses, Width: 3, Fits: s.pathFits(defaultSpeed)})
	return s.followPoses(n, t, r)
}

func (s *reader) followPoses(n yamlfile.Node, t table.Table, r table.Request) []reference.Pose {
	poses := toPoses(t.Values)
	if n.Err() == nil && s.Plant.Wheeled() { // no other plant has a use for the heading
		verdict := route.JudgeHeading(poses, t.PlainAngle)
		s.checkClock(n, poses, verdict, t, r)
		checkHeading(n, verdict, t, r)
	}
	each := s.EachPeriod(n, t, r)
	if r.Form[table.Time] != nil {
		poses = toPoses(each.Values)
	}
	if len(poses) > 1 && r.File != "" && s.Plant.Wheeled() {
		s.checkPace(n, poses, r)
	}
	return poses
}

// checkClock doubts a bare table of three columns whose first counts the periods.
// It is more likely t, x and y than a robot that advances along x at exactly 1 m/s.
func (s *reader) checkClock(n yamlfile.Node, poses []reference.Pose, v route.Verdict, t table.Table, r table.Request) {
	if len(poses) < 4 || t.Labels[0] != "column 1" || r.File == "" || r.Form[table.X] != nil || t.Times != nil {
		return
	}
	turns := false
	for i, p := range poses[1:] {
		turns = turns || p.Theta != poses[0].Theta
		if math.Abs((p.X-poses[i].X)/s.Period.Seconds()-1) > 0.01 {
			return
		}
	}
	fault := r.Path + ": column 1 advances by the period, so it looks like a time and not x"
	hint := "if it is one, fill in the columns' numbers in " + r.AsWaypoints().Blanks(table.X, table.Y, table.Time)
	if v.Fault != "" {
		n.Failf("%s\nhint: %s", fault, hint)
	} else if turns {
		n.Warnf("%s; %s", fault, hint)
	}
}

// checkPace doubts the unit of a path that is far too fast for the robot.
func (s *reader) checkPace(n yamlfile.Node, poses []reference.Pose, r table.Request) {
	length := 0.0
	for i, p := range poses[1:] {
		length += math.Hypot(p.X-poses[i].X, p.Y-poses[i].Y)
	}
	speed, top := length/(float64(len(poses)-1)*s.Period.Seconds()), s.Plant.Drive.MaxWheelSpeed*s.Plant.Drive.WheelRadius
	if speed > 5*top {
		n.Warnf("the path goes at %.3g m/s, but the robot at %.3g m/s at most; if the file is not in metres, give its unit%s",
			speed, top, values.Offer(r, ", as in", r.With(table.Unit, "mm")))
	}
}

// checkHeading refuses a heading that does not follow the direction of travel. It
// only warns if the user wrote or named that heading, or the evidence is thin.
func checkHeading(n yamlfile.Node, v route.Verdict, t table.Table, r table.Request) {
	if v.Fault == "" {
		return
	}
	fault, hint := t.Labels[2]+" "+v.Fault, "write headings in radians from the x axis, or give x and y as waypoints"
	if r.File != "" {
		fault, hint = r.Path+": "+fault, headingHint(v, r)
	}
	chosen := r.File == "" || r.Form[table.Theta] != nil
	if v.Degrees || (v.Sure && !chosen) {
		n.Failf("%s\nhint: %s", fault, hint)
	} else {
		n.Warnf("%s; if that is a mistake, %s", fault, hint)
	}
}

func headingHint(v route.Verdict, r table.Request) string {
	if v.Degrees {
		if hint := values.Offer(r, "write", r.With(table.AngleUnit, "deg")); hint != "" {
			return hint
		}
	}
	const follow = "let the heading follow the path, with"
	return cmp.Or(values.Offer(r, follow, r.AsWaypoints()),
		"write headings in radians from the x axis, or "+follow+" "+r.AsWaypoints().Blanks(table.X, table.Y))
}

func (s *reader) readWaypoints(n, speed yamlfile.Node) []reference.Pose {
	pace := speed.Positive(defaultSpeed)
	t, r := values.Table(n, table.Request{Kind: table.Points, Width: 2, Fits: s.pathFits(pace)})
	if r.Form[table.Time] != nil && speed.Present() {
		speed.Failf("does not go with a time column, which sets the pace")
	}
	if n.Err() != nil {
		return nil
	}
	return s.followWaypoints(n, t, r, pace)
}

func (s *reader) followWaypoints(n yamlfile.Node, t table.Table, r table.Request, speed float64) []reference.Pose {
	points := make([]reference.Point, 0, t.Len())
	for p := range slices.Chunk(t.Values, 2) {
		points = append(points, reference.Point{X: p[0], Y: p[1]})
	}
	t.Values = nil // the spline of a long log needs the room
	path := route.Plain(points)
	if s.Plant.Wheeled() {
		path = route.Smooth(points)
	}
	if path.Merged > 0 {
		n.Notef("the path jitters, so points within %.3g mm are merged, which leaves %d", 1e3*path.Merged, len(path.Points))
	}
	var poses []reference.Pose
	var err error
	if r.Form[table.Time] != nil {
		var distances []float64
		distances, err = route.Resample(t.Times, path.Distances(points), s.Period.Seconds())
		n.Fail(values.WithTimeUnit(err, r))
		if err == nil {
			n.Notef("%.6g s are resampled to %d poses", t.Times[len(t.Times)-1], len(distances))
			poses, err = reference.Along(path.Points, distances)
		}
	} else {
		poses, err = reference.Spline(path.Points, speed, s.Period.Seconds())
	}
	n.Fail(err)
	if err == nil && s.Plant.Wheeled() {
		s.checkTurns(n, path, poses, t, r)
	}
	return poses
}

// checkTurns looks for where the heading, and with it point B, would jump.
func (s *reader) checkTurns(n yamlfile.Node, path route.Path, poses []reference.Pose, t table.Table, r table.Request) {
	const sharp = 0.5 // rad in one period
	k, turn := route.SharpestTurn(poses)
	if turn < sharp {
		return
	}
	row, reverses := path.CornerNear(reference.Point{X: poses[k].X, Y: poses[k].Y})
	where := fmt.Sprint("waypoint ", row+1)
	if r.File != "" {
		where += " (" + t.Place(row) + ")"
	}
	jump := 2 * s.Plant.Drive.Lookahead * math.Sin(turn/2)
	if reverses {
		asPoses := cmp.Or(values.Offer(r, "write, with no speed,", r.AsPoses()), "give each row the robot's heading and use them as poses")
		n.Failf("the path turns back on itself at %s, so r would jump %.2g m in one period\n"+
			"hint: add waypoints that make a loop of the turn; to drive backwards or turn on the spot, %s", where, jump, asPoses)
	} else {
		n.Warnf("the path turns by %.0f° in one period near %s, so r jumps %.2g m; round the corner, or lower the speed", turn*180/math.Pi, where, jump)
	}
}
