package dashboard

import (
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/internal/site/inspect"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// detail is the selected robot: its signals so far, and its latest step from both sides.
type detail struct {
	ID      string                `json:"id"`
	Wheeled bool                  `json:"wheeled"`
	Steps   int                   `json:"steps"` // that it is to take, or 0
	Names   plan.Names            `json:"names"`
	Bounds  map[string][2]numbers `json:"bounds"` // low and high, of y and u
	Path    []numbers             `json:"path"`

	Signals []string     `json:"signals"` // the names of Column
	Column  numbers      `json:"column"`
	U       numbers      `json:"u"`
	Request inspect.View `json:"request"`

	Times    numbers     `json:"times"`
	Y        []numbers   `json:"y"`
	R        []numbers   `json:"r"`
	Inputs   []numbers   `json:"inputs"`
	AttackAt *float64    `json:"attack_at,omitempty"` // in seconds
	Periods  int         `json:"periods"`
	Odds     string      `json:"odds"`
	Present  numbers     `json:"present,omitempty"` // at each of Times, if the robot is a member
	Lanes    []lane      `json:"lanes"`
	Recorded []recording `json:"recorded,omitempty"`
}

// A lane is the periods whose input had one origin.
type lane struct {
	Name     string       `json:"name"`
	Source   robot.Source `json:"source"`
	Periods  int          `json:"periods"`
	Spells   []numbers    `json:"spells"` // from, to, and the share
	BannedAt *uint64      `json:"banned_at,omitempty"`
}

// drawn keeps as many signals as the page has colours.
func drawn(v []float64) numbers { return v[:min(len(v), figure.MaxSeries)] }

func drawnBounds(b control.Bounds) [2]numbers { return [2]numbers{drawn(b.Low), drawn(b.High)} }

// newDetail needs a robot that has had a period.
func newDetail(m *fleet.Member) *detail {
	v, s := m.Trace.View(), m.Plan
	last := v.Samples[len(v.Samples)-1]
	out := &detail{
		ID: m.ID, Wheeled: s.Plant.Wheeled(), Steps: s.Length(), Names: s.Names, Path: outline(s, mostPoints),
		Bounds:  map[string][2]numbers{"y": drawnBounds(s.Outputs), "u": drawnBounds(s.Inputs)},
		Signals: signalNames(s), Column: slices.Concat(last.XC, last.R, last.Y), U: last.U,
		Request: inspect.Decode(m.ID, wire.Requests, m.Request()),
		Odds:    s.CheatOdds(), Periods: v.Timeline.Periods, Lanes: lanes(v.Timeline, m.Clouds(v)),
	}
	samples := v.Thinned(mostPoints)
	out.Recorded = recordings(s, v, samples)
	for _, sample := range samples {
		y := drawn(sample.Y)
		if sample.BadSample {
			y = slices.Repeat(numbers{math.NaN()}, len(y))
		}
		if s.Team != nil {
			out.Present = append(out.Present, present(sample))
		}
		out.Times = append(out.Times, record.Seconds(sample.K, s.Period))
		out.Y, out.R, out.Inputs = append(out.Y, y), append(out.R, drawn(sample.Goal())), append(out.Inputs, drawn(sample.U))
	}
	return out
}

// present is not a number if no result came.
func present(s record.Sample) float64 {
	if !s.Verified {
		return math.NaN()
	}
	return float64(s.Present.Count())
}

func signalNames(s *plan.Robot) []string {
	names := formula.Numbered("xc", s.Law.Shape().States)
	for i := range s.Names.R { // r1 is a robot
		names = append(names, fmt.Sprint("ref", i+1))
	}
	return append(names, formula.Numbered("y", len(s.Names.Y))...)
}

func lanes(t record.Timeline, clouds []record.Cloud) (all []lane) {
	for _, l := range t.LanesWith(len(clouds)) {
		out := lane{Name: l.String(), Source: l.Source, Periods: l.Periods, Spells: []numbers{}}
		for _, s := range t.Spells(l) {
			out.Spells = append(out.Spells, numbers{float64(s.From), float64(s.To), s.Share})
		}
		if l.Source == robot.FromCloud && l.Cloud < len(clouds) {
			out.BannedAt = clouds[l.Cloud].BannedAt
		}
		all = append(all, out)
	}
	return all
}
