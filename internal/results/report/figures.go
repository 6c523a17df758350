package report

import (
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/robot"
)

// A run is all that is known of one robot.
type run struct {
	record.Robot
	view       record.View
	plan       *plan.Robot
	named      bool // by the scenario
	unattacked *run // with only its view and plan; nil unless an attack has had an effect
}

const unattackedLabel = "with no attack"

func (r run) stoppedEarly() bool {
	return r.Outcome != robot.Completed && r.Outcome != robot.Interrupted
}

func (r run) troubled() bool {
	return r.stoppedEarly() || r.Wrong() > 0 || r.Banned() > 0 || r.Skipped() > 0 || r.Shift != nil
}

// stop returns the sample at which the robot stopped early, or −1.
func (r run) stop() int {
	if !r.stoppedEarly() {
		return -1
	}
	if i := slices.IndexFunc(r.view.Samples, func(s record.Sample) bool { return s.Verdict == robot.StepStopped }); i >= 0 {
		return max(i-1, 0)
	}
	return len(r.view.Samples) - 1
}

// bans returns the periods at which clouds were banned, but for one that stopped the robot.
func (r run) bans() (at []uint64) {
	for _, c := range r.Clouds {
		if c.BannedAt != nil && (r.HaltedAt == nil || *c.BannedAt != *r.HaltedAt) {
			at = append(at, *c.BannedAt)
		}
	}
	return at
}

func (r run) attackLabel() string { return "attack begins: " + r.Attack.Name }

func (r run) chart(name, title, note string, panels ...*figure.Figure) Chart {
	return Chart{r.ID + "-" + name + ".svg", title, note, panels}
}

func (r run) charts() []Chart {
	charts := origins(r.ID, []run{r})
	wheeled := r.plan.Plant.Wheeled()
	if wheeled {
		path, note := drawMap([]run{r})
		charts = append(charts, r.chart("path", mapTitle([]run{r}), note, path), r.chart("orientation", "Orientation", "", r.orientation()))
	}
	if !wheeled || r.plan.Outputs.Any() {
		charts = append(charts, r.outputs())
	}
	if len(r.plan.Names.U) > 0 {
		charts = append(charts, r.inputs())
	}
	charts = append(charts, r.recorded()...)
	if t := r.view.Tracking; t != nil {
		charts = append(charts, r.chart("error", capitalised(errorName(r.plan)), Sentence(r.Waiting()), r.difference("r − y", t.Max, goal)...))
	}
	if gap := r.view.TwinGap; gap != nil {
		charts = append(charts, r.chart("twin", "Difference from the same loop in the clear", "", r.difference("twin − y", *gap, twinY)...))
	}
	return append(charts, r.latency())
}

// Sentence gives a clause in lower-case English its capital and its full stop.
func Sentence(clause string) string {
	if clause == "" {
		return ""
	}
	return capitalised(clause) + "."
}

func capitalised(s string) string {
	first, size := utf8.DecodeRuneInString(s)
	return string(unicode.ToUpper(first)) + s[size:]
}
