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
// So an overloaded worker serves robots strictly by rank, and finishes what it begins.
// After each window, those that have had more than the average time get the last ranks.
// Light robots, which need less than the average, take turns ahead of all the others,
// and so miss nothing.

const (
	rankingWindow = 500 * time.Millisecond
	// A robot that has sent nothing for so long is forgotten.
	forgetAfter = time.Minute
)

// A priority is what a worker remembers of a robot.
type priority struct {
	rank     uint64 // the lowest is served first
	seen     time.Time
	light    bool
	keptRank bool // once, although it had more than the average

	// In this window:
	used    time.Duration
	dropped bool // one of its requests was
}

// A ranking orders the robots by how long ago they had more than their share.
type ranking struct {
	robots   map[string]*priority
	lastRank uint64

	// Of this window:
	began             time.Time
	requests, dropped int
}

// noteRequest returns the robot's priority. A new robot is taken to be light.
func (r *ranking) noteRequest(robot string, now time.Time) *priority {
	p := r.robots[robot]
	if p == nil {
		r.lastRank++
		p = &priority{rank: r.lastRank, light: true}
		if len(r.robots) < maxWaitingRobots {
			r.robots[robot] = p
		}
	}
	p.seen = now
	r.requests++
	return p
}

// endWindow reports whether the worker was overloaded in it.
func (r *ranking) endWindow(now time.Time) (overloaded bool) {
	maps.DeleteFunc(r.robots, func(_ string, p *priority) bool { return now.Sub(p.seen) > forgetAfter })
	var active []*priority
	var used time.Duration
	for _, p := range r.robots {
		if p.used > 0 || !p.seen.Before(r.began) {
			active, used = append(active, p), used+p.used
		}
	}
	overloaded = r.dropped > r.requests/50 && used > now.Sub(r.began)/2
	if overloaded {
		slices.SortFunc(active, func(a, b *priority) int { return cmp.Compare(a.rank, b.rank) })
	}
	for _, p := range active {
		heavy := p.used > used/time.Duration(len(active))
		p.light = !heavy && !p.dropped
		switch {
		case !overloaded || !heavy:
		case p.dropped && !p.keptRank:
			// This robot was served only in part. If it went to the back now, it would be
			// at the same place in every cycle, and never get a whole window.
			p.keptRank = true
		default:
			r.lastRank++
			p.rank, p.keptRank = r.lastRank, false
		}
		p.used, p.dropped = 0, false
	}
	r.began, r.requests, r.dropped = now, 0, 0
	return overloaded
}
