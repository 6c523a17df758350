package cloud

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// Taking turns is fair until a worker has more work than it can do. Then every robot
// gets half of what it needs, and half a product, or half the stages of a period, is
// of no use to anyone.
//
// So an overloaded worker serves robots strictly by seniority, and finishes what it
// begins. After each shift, those that have had more than the average go to the end of
// the line. Robots that are content with less than the average are modest: they take
// turns ahead of the line, and so miss nothing.

const (
	shift = 500 * time.Millisecond
	// A robot that has sent nothing for so long is forgotten.
	forgetAfter = time.Minute
)

// A standing is what a worker remembers of a robot.
type standing struct {
	place  uint64 // in the line: the lowest is served first
	seen   time.Time
	modest bool
	spared bool // it has kept its place although it had more than the average

	// In this shift:
	used time.Duration
	lost bool // a request
}

// A line orders the robots by seniority.
type line struct {
	robots map[string]*standing
	last   uint64 // place

	// Of this shift:
	began           time.Time
	asked, unserved int
}

// standing notes a request of the robot. A new one is taken to be modest.
func (l *line) standing(robot string, now time.Time) *standing {
	s := l.robots[robot]
	if s == nil {
		l.last++
		s = &standing{place: l.last, modest: true}
		if len(l.robots) < maxWaitingRobots {
			l.robots[robot] = s
		}
	}
	s.seen = now
	l.asked++
	return s
}

// endShift reports whether the worker was overloaded in it.
func (l *line) endShift(now time.Time) (overloaded bool) {
	maps.DeleteFunc(l.robots, func(_ string, s *standing) bool { return now.Sub(s.seen) > forgetAfter })
	var active []*standing
	var used time.Duration
	for _, s := range l.robots {
		if s.used > 0 || !s.seen.Before(l.began) {
			active, used = append(active, s), used+s.used
		}
	}
	overloaded = l.unserved > l.asked/50 && used > now.Sub(l.began)/2
	if overloaded {
		slices.SortFunc(active, func(a, b *standing) int { return cmp.Compare(a.place, b.place) })
	}
	for _, s := range active {
		greedy := s.used > used/time.Duration(len(active))
		s.modest = !greedy && !s.lost
		switch {
		case !overloaded || !greedy:
		case s.lost && !s.spared: // or the first robot that does not fit would be that for ever
			s.spared = true
		default:
			l.last++
			s.place, s.spared = l.last, false
		}
		s.used, s.lost = 0, false
	}
	l.began, l.asked, l.unserved = now, 0, 0
	return overloaded
}
