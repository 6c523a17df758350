package cloud

import (
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// A demand is robots that each need so many stages a period, of so many turns.
type demand struct{ robots, stages, turns int }

// A simulatedRobot is one of them.
type simulatedRobot struct {
	demand
	replies   chan byte
	completed int // periods
	longest   int // run of missed periods
}

const simulatedPeriods = 100

// simulate runs a queue on a simulated clock, with two cores that have 200 turns in a period.
func simulate(demands ...demand) (fleet []*simulatedRobot) {
	const period, turn = 100 * time.Millisecond, time.Millisecond
	q, byID := newQueue(func(*task) {}), map[string]*simulatedRobot{}
	for _, d := range demands {
		for range d.robots {
			v := &simulatedRobot{demand: d, replies: make(chan byte, 1000)}
			byID[fmt.Sprint(len(fleet))], fleet = v, append(fleet, v)
		}
	}
	var workers, robots sync.WaitGroup
	for range 2 {
		workers.Go(func() {
			for t, _ := q.next(); t != nil; t, _ = q.next() {
				time.Sleep(turn)
				t.job = &job{product: weight(0)}
				t.request[1]++
				finished := int(t.request[1]) == byID[t.robot].turns
				if finished {
					byID[t.robot].replies <- t.request[0]
				}
				q.yield(t, finished)
			}
		})
	}
	for i, v := range fleet {
		robots.Go(func() {
			time.Sleep(period * time.Duration(i*37%len(fleet)) / time.Duration(len(fleet)))
			missed := 0
			for k := range byte(simulatedPeriods) {
				deadline := time.Now().Add(period)
				missed++
				if v.step(q, fmt.Sprint(i), k, deadline) {
					v.completed, missed = v.completed+1, 0
				}
				v.longest = max(v.longest, missed)
				time.Sleep(time.Until(deadline))
			}
		})
	}
	robots.Wait()
	q.close()
	workers.Wait()
	return fleet
}

// step reports whether all stages were answered in time.
func (v *simulatedRobot) step(q *queue, id string, k byte, deadline time.Time) bool {
	for range v.stages {
		q.submit(id, []byte{k, 0})
		for answered := false; !answered; {
			select {
			case replied := <-v.replies:
				answered = replied == k
			case <-time.After(time.Until(deadline)):
				return false
			}
		}
	}
	return true
}

func TestAtTwiceItsCapacityAWorkerStillCompletesMostOfIt(t *testing.T) {
	for _, d := range []demand{{400, 1, 1}, {40, 1, 10}, {40, 10, 1}, {50, 4, 2}} {
		synctest.Test(t, func(t *testing.T) {
			turns, longest := 0, 0
			for _, v := range simulate(d) {
				turns, longest = turns+v.completed*d.stages*d.turns, max(longest, v.longest)
			}
			share := 100 * turns / (200 * simulatedPeriods)
			t.Logf("%+v: %d%% of its capacity was of use, and a robot missed %d periods in a row", d, share, longest)
			if share < 80 || longest > 35 {
				t.Fail()
			}
		})
	}
}

func TestGreedyRobotsCannotOverloadALightOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, v := range simulate(demand{8, 1, 90}, demand{10, 2, 1})[8:] {
			if v.completed < simulatedPeriods {
				t.Errorf("a light robot completed %d periods", v.completed)
			}
		}
	})
}
