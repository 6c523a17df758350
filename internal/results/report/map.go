package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/robot"
)

// place is not a number if there is no pose.
func place(pose []float64) figure.Point {
	if pose != nil {
		return figure.Point{X: pose[0], Y: pose[1]}
	}
	return figure.Point{X: math.NaN(), Y: math.NaN()}
}

// A track is one robot on a map.
type track struct {
	run
	planned, driven, coasted []figure.Point
}

// newTrack takes about so many points of each line.
func newTrack(r run, points int) track {
	t := track{run: r}
	for _, p := range r.plan.Reference.Outline(min(points, 600)) {
		t.planned = append(t.planned, figure.Point(p))
	}
	for _, s := range r.view.Thinned(points) {
		if s.Verdict == robot.StepStopped {
			t.coasted = append(t.coasted, place(s.Pose()))
		} else {
			t.driven = append(t.driven, place(s.Pose()))
		}
	}
	return t
}

// start returns the first place that is known, if there is one.
func (t track) start() []figure.Point {
	if i := slices.IndexFunc(t.driven, func(p figure.Point) bool { return !math.IsNaN(p.X) }); i >= 0 {
		return t.driven[i : i+1]
	}
	return nil
}

// drawMap returns the paths of wheeled robots, and what must be said of them.
func drawMap(all []run) (*figure.Figure, string) {
	f := figure.New("x [m]", "y [m]")
	f.Equal = true
	runs, note := drawable(all)
	var tracks []track
	for _, r := range runs {
		tracks = append(tracks, newTrack(r, pointBudget/2/len(runs)))
	}
	s := runs[0].plan
	isTeam := s.Team != nil && len(runs) > 1
	// Robots with names of their own may cross each other's paths.
	coloured := runs[0].named && len(runs) > 1 && len(runs) <= figure.MaxSeries
	for _, t := range tracks {
		if isTeam { // whose many references would hide its colours
			t.drawReference(f)
		}
	}
	for i, t := range tracks {
		if t.unattacked != nil {
			f.Line(unattackedLabel, figure.Unattacked(seriesOf(i, coloured)), newTrack(*t.unattacked, pointBudget/2/len(runs)).driven)
		}
	}
	for i, t := range tracks {
		label, series, startLabel := "robot", 0, "start"
		if coloured {
			label, series, startLabel = t.ID, i, t.ID
		}
		t.draw(f, label, series)
		if !isTeam {
			t.drawReference(f)
			f.Dots(startLabel, series, t.start()...)
		}
	}
	if isTeam {
		drawFormation(f, all, coloured)
	}
	for _, t := range tracks {
		t.markEvents(f)
		if b := figure.Around(slices.Concat(t.planned, t.start())); len(tracks) > 1 && !coloured && !isTeam && b.Size() >= 0 {
			f.Note("robot "+t.ID, b.Top())
		}
	}
	return f, note + cropRunaways(f, tracks)
}

func (t track) draw(f *figure.Figure, label string, series int) {
	style := figure.Series(series)
	style.Dashes = nil // which on a map are the reference's
	f.Line(label, style, t.driven)
	if len(t.coasted) > 0 && t.coasted[0] != t.coasted[len(t.coasted)-1] {
		f.Line("after the stop", figure.Coasting, t.coasted)
	}
}

func (t track) drawReference(f *figure.Figure) {
	if len(t.planned) == 1 {
		f.Dots("set-point", 2, t.planned[0])
	} else {
		f.Line("reference", figure.Reference, t.planned)
	}
}

func (r run) markEvents(f *figure.Figure) {
	if r.Attack != nil {
		f.Onset(r.attackLabel(), r.placeAt(r.Attack.From))
	}
	for _, k := range r.bans() {
		f.Aftermath("a cloud is banned", r.placeAt(k))
	}
	if i := r.stop(); i >= 0 {
		f.Alarm("stop: "+string(r.Outcome), r.placeAt(r.view.Samples[i].K))
	}
}

func (r run) placeAt(k uint64) figure.Point { return place(r.view.PoseAt(k)) }

// cropRunaways keeps a robot that goes far astray from shrinking the references to a
// speck. It returns a note if it cuts anything off.
func cropRunaways(f *figure.Figure, tracks []track) string {
	const leastSize = 0.5 // m
	var intended, driven []figure.Point
	for _, t := range tracks {
		intended = append(append(intended, t.planned...), t.start()...)
		for _, s := range t.view.Samples { // a formula that never ends outruns its outline
			if len(s.R) == 2 && !s.NoReference {
				intended = append(intended, figure.Point{X: s.R[0], Y: s.R[1]})
			}
		}
		driven = append(append(driven, t.driven...), t.coasted...)
	}
	home, farthest := figure.Around(intended), 0.0
	for _, p := range driven {
		if d := home.Distance(p); d > farthest {
			farthest = d
		}
	}
	size := max(home.Size(), leastSize)
	if farthest <= size || !slices.ContainsFunc(tracks, func(t track) bool { return t.planned != nil }) {
		return ""
	}
	f.Crop(home.Grown(size / 2))
	return fmt.Sprintf("A path leaves the figure, and goes up to %s beyond the reference.", InUnit(farthest, "m"))
}

func seriesOf(robot int, coloured bool) int {
	if coloured {
		return robot
	}
	return 0
}

func mapTitle(runs []run) string {
	guided := slices.ContainsFunc(runs, func(r run) bool { return !r.plan.Reference.Missing })
	switch {
	case guided && len(runs) > 1:
		return "Paths against the references"
	case guided:
		return "Path against the reference"
	case len(runs) > 1:
		return "Paths"
	}
	return "Path"
}
