package cloud

import (
	"slices"
	"sync"
)

// The limits on what waits. Past either, the largest request is dropped.
const (
	maxWaitingBytes  = 16 << 20
	maxWaitingRobots = 16384
)

// A task is one robot's request.
type task struct {
	robot   string
	request []byte
	job     *job // nil until a worker has read the request
}

// A queue hands out robots in rotation. It keeps only a robot's latest request,
// and never gives one robot two workers, so that whatever a robot sends, it gets
// one turn a round.
type queue struct {
	mu      sync.Mutex
	wake    sync.Cond
	waiting map[string]*task
	order   []string        // waiting robots that are not busy
	busy    map[string]bool // robots that a worker holds
	bytes   int
	closed  bool

	superseded, shed uint64
}

func newQueue() *queue {
	q := &queue{waiting: map[string]*task{}, busy: map[string]bool{}}
	q.wake.L = &q.mu
	return q
}

// submit adds a request. A robot that is already waiting keeps its place.
func (q *queue) submit(robot string, request []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if old := q.waiting[robot]; old != nil {
		q.bytes -= len(old.request)
		q.superseded++
	} else if !q.busy[robot] {
		q.enqueue(robot)
	}
	q.hold(&task{robot: robot, request: request})
}

func (q *queue) enqueue(robot string) {
	q.order = append(q.order, robot)
	q.wake.Signal()
}

func (q *queue) hold(t *task) {
	q.waiting[t.robot] = t
	q.bytes += len(t.request)
	for q.bytes > maxWaitingBytes || len(q.waiting) > maxWaitingRobots {
		var largest *task
		for _, other := range q.waiting {
			if largest == nil || len(other.request) > len(largest.request) {
				largest = other
			}
		}
		q.release(largest)
		q.order = slices.DeleteFunc(q.order, func(robot string) bool { return robot == largest.robot })
		q.shed++
	}
}

func (q *queue) release(t *task) {
	delete(q.waiting, t.robot)
	q.bytes -= len(t.request)
}

// next waits for a task, and returns nil once the queue is closed.
func (q *queue) next() *task {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.order) == 0 && !q.closed {
		q.wake.Wait()
	}
	if q.closed {
		return nil
	}
	t := q.waiting[q.order[0]]
	q.order, q.busy[t.robot] = q.order[1:], true
	q.release(t)
	return t
}

// yield ends a turn. An unfinished task goes to the back, unless its robot has
// sent a newer request.
func (q *queue) yield(t *task, finished bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.busy, t.robot)
	switch {
	case q.waiting[t.robot] != nil:
		q.enqueue(t.robot)
		if !finished {
			q.superseded++
		}
	case !finished:
		q.enqueue(t.robot)
		q.hold(t)
	}
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.wake.Broadcast()
}

func (q *queue) stats() Stats {
	q.mu.Lock()
	defer q.mu.Unlock()
	return Stats{Superseded: q.superseded, Shed: q.shed, Waiting: len(q.waiting)}
}
