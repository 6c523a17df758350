package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/robot"
)

// A source picks a vector from a sample.
type source func(record.Sample) []float64

func (r run) time(k uint64) float64 { return record.Seconds(k, r.plan.Period) }

// measured returns y, unless it says nothing of the plant.
func measured(s record.Sample) []float64 {
	if s.BadSample {
		return nil
	}
	return s.Y
}

func goal(s record.Sample) []float64  { return s.Goal() }
func twinY(s record.Sample) []float64 { return s.TwinY }

// over returns a value over time. A value of NaN leaves a gap.
func (r run) over(value func(record.Sample) float64) []figure.Point {
	points := make([]figure.Point, len(r.view.Samples))
	for i, s := range r.view.Samples {
		points[i] = figure.Point{X: r.time(s.K), Y: value(s)}
	}
	return points
}

func (r run) signal(i int, of source) []figure.Point {
	return r.over(func(s record.Sample) float64 {
		if v := of(s); i < len(v) {
			return v[i]
		}
		return math.NaN()
	})
}

// times returns when samples were of a kind.
func (r run) times(is func(record.Sample) bool) (at []float64) {
	for _, s := range r.view.Samples {
		if is(s) {
			at = append(at, r.time(s.K))
		}
	}
	return at
}

// overTime returns a figure that marks the run's events.
func (r run) overTime(label string) *figure.Figure {
	f := figure.New("time [s]", label)
	f.Cover(0, r.time(uint64(max(r.view.Timeline.Periods-1, 0))))
	if i := r.stop(); i >= 0 && i < len(r.view.Samples)-1 {
		f.Shade("after the stop", r.time(r.view.Samples[i].K))
	}
	for _, l := range r.view.Timeline.Lanes {
		if l.Source == "" {
			f.Tint("in manual", manualSeries, r.bars(r.view.Timeline, l))
		}
	}
	if r.Attack != nil {
		f.Moment(r.attackLabel(), r.time(r.Attack.From))
	}
	for _, k := range r.bans() {
		f.Sequel("a cloud is banned", r.time(k))
	}
	f.Rug("wrong input accepted", true, r.times(func(s record.Sample) bool { return s.Wrong }))
	missed := "missed"
	if slices.ContainsFunc(r.view.Samples, func(s record.Sample) bool { return s.BadSample }) {
		missed = "missed, or a bad sample"
	}
	f.Rug(missed, false, r.times(func(s record.Sample) bool { return s.Verdict == robot.StepMissed || s.BadSample }))
	return f
}

// markStop marks where a series was when the robot stopped early.
func (r run) markStop(f *figure.Figure, points []figure.Point) {
	if i := r.stop(); i >= 0 {
		f.Alarm("stop: "+string(r.Outcome), points[i])
	}
}

// A bundle is the signals of one kind, with what they are compared with.
type bundle struct {
	symbol         string
	names          []plan.Name
	of, twin, goal source // twin and goal may be nil
	bounds         control.Bounds
	held           bool // each value acts until the next
	derived        bool // from the signals of these names, so the axis shows the symbol
}

// panels puts the signals of each unit on an axis of their own.
func (r run) panels(b bundle) (figures []*figure.Figure) {
	names := b.names[:min(len(b.names), figure.MaxSeries)]
	for first, n := range names {
		sameUnit := func(other plan.Name) bool { return other.Unit == n.Unit }
		if slices.IndexFunc(names, sameUnit) < first {
			continue
		}
		var members []int
		for i, other := range names {
			if sameUnit(other) {
				members = append(members, i)
			}
		}
		// A long name would not fit beside a short panel, and the legend has it.
		if b.derived || len(members) > 1 || (len(members) < len(names) && len(n.String()) > 20) {
			n.Label = b.symbol
		}
		figures = append(figures, r.panel(b, n.String(), members))
	}
	return figures
}

func (r run) panel(b bundle, label string, members []int) *figure.Figure {
	f := r.overTime(label)
	line := f.Line
	if b.held {
		line = f.Steps
	}
	for _, i := range members {
		if r.unattacked != nil && !b.derived {
			line(unattackedLabel, figure.Unattacked(i), r.unattacked.signal(i, b.of))
		} else if b.twin != nil {
			line("in the clear", figure.Shadow, r.signal(i, b.twin))
		}
	}
	for _, i := range members {
		line(b.names[i].Label, figure.Series(i), r.signal(i, b.of))
		if b.goal != nil {
			f.Line(r.plan.Names.R[i].Label, figure.Companion(i, figure.Reference), figure.Sharpen(r.signal(i, b.goal)))
		}
	}
	r.markStop(f, r.signal(members[0], b.of))
	if b.bounds.Low == nil {
		return f
	}
	shared := !slices.ContainsFunc(members, func(i int) bool {
		return b.bounds.Low[i] != b.bounds.Low[members[0]] || b.bounds.High[i] != b.bounds.High[members[0]]
	})
	for _, i := range members {
		name, style := "bound on "+b.names[i].Label, figure.Companion(i, figure.Bound)
		if shared {
			name, style = "bound", figure.Bound
		}
		f.Level(name, style, b.bounds.Low[i])
		f.Level(name, style, b.bounds.High[i])
		if shared {
			break
		}
	}
	return f
}

func cutNote(names []plan.Name) string {
	if len(names) <= figure.MaxSeries {
		return ""
	}
	return fmt.Sprintf("The first %d of %d; the CSV file has them all.", figure.MaxSeries, len(names))
}

func (r run) outputBundle() bundle {
	return bundle{symbol: "y", names: r.plan.Names.Y, of: measured, twin: twinY, bounds: r.plan.Outputs}
}

func (r run) outputs() Chart {
	names, b := r.plan.Names, r.outputBundle()
	// Where r is no target for y, or is just zero, it gets no line beside y.
	given := slices.ContainsFunc(r.view.Samples, func(s record.Sample) bool { return floats.Norm(s.R, 1) > 0 })
	if given && len(names.R) == len(names.Y) {
		b.goal = goal
	}
	figures := r.panels(b)
	if given && b.goal == nil {
		f := r.overTime(plan.Name{Label: "reference", Unit: plan.SharedUnit(names.R)}.String())
		for i, n := range names.R[:min(len(names.R), figure.MaxSeries)] {
			f.Line(n.Label, figure.Companion(i, figure.Reference), figure.Sharpen(r.signal(i, goal)))
		}
		figures = append(figures, f)
	}
	return r.chart("outputs", "Outputs", cutNote(names.Y), figures...)
}

func (r run) inputBundle() bundle {
	return bundle{
		symbol: "u", names: r.plan.Names.U, bounds: r.plan.Inputs, held: true,
		of: func(s record.Sample) []float64 { return s.U }, twin: func(s record.Sample) []float64 { return s.TwinU },
	}
}

func (r run) inputs() Chart {
	b := r.inputBundle()
	return r.chart("inputs", "Inputs", cutNote(b.names), r.panels(b)...)
}

func (r run) orientation() *figure.Figure {
	f, points := r.overTime("θ [rad]"), r.signal(2, record.Sample.Pose)
	f.Line("robot", figure.Series(0), points)
	last := math.NaN() // the reference starts within half a turn of the robot, and never jumps
	f.Line("reference", figure.Reference, r.over(func(s record.Sample) float64 {
		if p, ok := r.plan.Reference.Pose(s.Index); ok {
			if pose := s.Pose(); pose != nil && (math.IsNaN(last) || r.view.Stride > 1) {
				last = pose[2]
			}
			last += math.Remainder(p.Theta-last, 2*math.Pi)
		}
		return last
	}))
	r.markStop(f, points)
	return f
}

// difference draws how far y is from another vector: as a distance, which is largest
// at most, if the outputs share a unit, and otherwise for each by itself.
func (r run) difference(label string, largest float64, from source) []*figure.Figure {
	names := r.plan.Names.Y
	gaps := func(s record.Sample) []float64 {
		if y := measured(s); y != nil && len(y) == len(from(s)) {
			return floats.SubTo(make([]float64, len(y)), from(s), y)
		}
		return nil
	}
	name, scale := plan.Name{Label: "|" + label + "|", Unit: plan.SharedUnit(names)}, 1.0
	if name.Unit == "" && len(names) > 1 {
		return r.panels(bundle{symbol: label, names: names, of: gaps, derived: true})
	}
	if name.Unit == "m" && largest < 1 {
		name.Unit, scale = "mm", 1000
	}
	f, points := r.overTime(name.String()), r.over(func(s record.Sample) float64 {
		if g := gaps(s); g != nil {
			return scale * floats.Norm(g, 2)
		}
		return math.NaN()
	})
	f.Line("", figure.Series(0), points)
	f.Span(0, 0)
	r.markStop(f, points)
	return []*figure.Figure{f}
}
