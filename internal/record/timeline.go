package record

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/robot"
)

// maxCells is about as many as a figure can show.
const maxCells = 512

// An Origin is where an input came from.
type Origin struct {
	Source robot.Source // empty in manual
	Cloud  int          // counted from 0, if the source is a cloud
}

// OriginOf returns that of a step's input.
func OriginOf(s robot.Step) Origin {
	if s.Source == robot.FromCloud {
		return Origin{s.Source, s.Cloud}
	}
	return Origin{Source: s.Source}
}

// String counts clouds from 1.
func (o Origin) String() string {
	if o.Source == robot.FromCloud {
		return fmt.Sprint("cloud ", o.Cloud+1)
	}
	return cmp.Or(string(o.Source), string(robot.StepManual))
}

func (o Origin) compare(other Origin) int {
	order := []robot.Source{robot.FromCloud, robot.FromLocal, robot.FromHeld, robot.FromSafe, ""}
	return cmp.Or(slices.Index(order, o.Source)-slices.Index(order, other.Source), o.Cloud-other.Cloud)
}

// A Timeline sums up a run in cells of equal length. Every period counts in it, so
// it shows a lone miss or a slow step that the thinned samples have lost.
type Timeline struct {
	Width   int // the periods in a cell, a power of two
	Periods int // of the whole run
	Cells   []Cell
	Lanes   []Lane // the clouds, then local, held, safe and manual; only those that were used

	most int // cells; 0 is maxCells
}

// A Cell holds the extremes of some periods.
type Cell struct {
	Slowest      time.Duration // of the verified steps, or 0
	Fewest, Most int           // members present in a team's verified results, or 0
	periods      int
}

func (c Cell) join(other Cell) Cell {
	return Cell{
		Slowest: max(c.Slowest, other.Slowest), periods: c.periods + other.periods,
		Fewest: min(cmp.Or(c.Fewest, other.Fewest), cmp.Or(other.Fewest, c.Fewest)), Most: max(c.Most, other.Most),
	}
}

// A Lane is the periods whose input had one origin.
type Lane struct {
	Origin
	Periods int
	counts  []int // for each cell, up to the last that has any
}

func (t *Timeline) add(s robot.Step) {
	t.Width, t.Periods = max(t.Width, 1), int(s.K)+1
	for t.Periods > cmp.Or(t.most, maxCells)*t.Width {
		t.coarsen()
	}
	i, present := int(s.K)/t.Width, s.Present.Count()
	cell := Cell{Fewest: present, Most: present, periods: 1}
	if s.Verdict == robot.StepOK {
		cell.Slowest = s.Latency
	}
	t.addCell(i, cell)
	t.lane(OriginOf(s)).add(i, 1)
}

func (t *Timeline) addCell(i int, c Cell) {
	t.Cells = extend(t.Cells, i)
	t.Cells[i] = t.Cells[i].join(c)
}

func (l *Lane) add(cell, periods int) {
	l.counts = extend(l.counts, cell)
	l.counts[cell] += periods
	l.Periods += periods
}

// extend appends zeros until s has an element i.
func extend[T Cell | int](s []T, i int) []T { return append(s, make([]T, max(i+1-len(s), 0))...) }

func (t *Timeline) lane(o Origin) *Lane {
	i, found := slices.BinarySearchFunc(t.Lanes, o, func(l Lane, o Origin) int { return l.compare(o) })
	if !found {
		t.Lanes = slices.Insert(t.Lanes, i, Lane{Origin: o})
	}
	return &t.Lanes[i]
}

func (t *Timeline) coarsen() {
	coarse := Join(Timeline{Width: 2 * t.Width}, *t)
	t.Width, t.Cells, t.Lanes = coarse.Width, coarse.Cells, coarse.Lanes
}

// Join returns the timeline of several robots together. It shares no memory with them.
func Join(timelines ...Timeline) Timeline {
	all := Timeline{Width: 1}
	for _, t := range timelines {
		all.Width, all.Periods = max(all.Width, t.Width), max(all.Periods, t.Periods)
	}
	for _, t := range timelines {
		for i, c := range t.Cells {
			all.addCell(i*t.Width/all.Width, c)
		}
		for _, l := range t.Lanes {
			sum := all.lane(l.Origin)
			for i, n := range l.counts {
				sum.add(i*t.Width/all.Width, n)
			}
		}
	}
	return all
}

// LanesWith returns the lanes, and an empty one for each of so many clouds that gave no input.
func (t Timeline) LanesWith(clouds int) []Lane {
	t.Lanes = slices.Clone(t.Lanes)
	for i := range clouds {
		t.lane(Origin{robot.FromCloud, i})
	}
	return t.Lanes
}

// FromClouds returns how many robots had a cloud's input in a period of the i-th cell, on average.
func (t Timeline) FromClouds(i int) float64 {
	inputs := 0
	for _, l := range t.Lanes {
		if l.Source == robot.FromCloud && i < len(l.counts) {
			inputs += l.counts[i]
		}
	}
	return float64(inputs) / float64(min(t.Width, t.Periods-i*t.Width))
}

// A Spell is the periods from From to before To, of which a lane has some share.
type Spell struct {
	From, To int
	Share    float64
}

// Spells returns when a lane gave inputs.
func (t Timeline) Spells(l Lane) (spells []Spell) {
	for i, n := range l.counts {
		if n == 0 {
			continue
		}
		next := Spell{i * t.Width, min((i+1)*t.Width, t.Periods), float64(n) / float64(t.Cells[i].periods)}
		if last := len(spells) - 1; last >= 0 && spells[last].To == next.From && spells[last].Share == next.Share {
			spells[last].To = next.To
		} else {
			spells = append(spells, next)
		}
	}
	return spells
}
