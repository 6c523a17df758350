package cloud

import (
	"container/heap"
	"sync"
	"time"
)

// The limits on what waits. Past either, the largest task is dropped.
const (
	maxWaitingBytes  = 64 << 20
	maxWaitingRobots = 16384
)

// A task is one robot's request.
type task struct {
	robot    string
	priority *priority
	request  []byte
	job      *job      // nil until a worker has read the request
	began    time.Time // its turn

	// While it waits:
	bytes                  int
	arrival                uint64 // counts the tasks that have become ready
	readyIndex, largeIndex int    // in the queue's heaps
}

// A queue hands out robots in rotation, or by rank while it is overloaded. It
// keeps only a robot's latest request, and never gives one robot two workers, so that
// whatever a robot sends, it gets one turn a round.
type queue struct {
	mu       sync.Mutex
	wake     sync.Cond
	waiting  map[string]*task
	ready    tasks           // the waiting tasks whose robots are not busy, the next first
	large    tasks           // all waiting tasks, the largest first
	busy     map[string]bool // robots that a worker holds
	bytes    int
	arrivals uint64
	closed   bool

	ranking    ranking
	overloaded bool

	discard          func(*task) // is given each task that the queue drops
	superseded, shed uint64
}

func newQueue(discard func(*task)) *queue {
	q := &queue{discard: discard, waiting: map[string]*task{}, busy: map[string]bool{}}
	q.wake.L = &q.mu
	q.ranking = ranking{robots: map[string]*priority{}, began: time.Now()}
	q.ready = tasks{before: q.servedBefore, index: func(t *task) *int { return &t.readyIndex }}
	q.large = tasks{before: func(a, b *task) bool { return a.bytes > b.bytes }, index: func(t *task) *int { return &t.largeIndex }}
	return q
}

func (q *queue) servedBefore(a, b *task) bool {
	switch p, r := a.priority, b.priority; {
	case !q.overloaded || (p.light && r.light):
		return a.arrival < b.arrival
	case p.light != r.light:
		return p.light
	default:
		return p.rank < r.rank
	}
}

// submit adds a request. A robot that is already waiting keeps its place.
func (q *queue) submit(robot string, request []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	priority := q.ranking.noteRequest(robot, time.Now())
	if t := q.waiting[robot]; t != nil {
		q.drop(t, &q.superseded)
		q.bytes += len(request) - t.bytes
		t.request, t.job, t.bytes = request, nil, len(request)
		heap.Fix(&q.large, t.largeIndex)
	} else {
		q.hold(&task{robot: robot, priority: priority, request: request})
	}
	q.trim()
}

// drop counts a request that will not be answered.
func (q *queue) drop(t *task, count *uint64) {
	q.discard(t)
	q.ranking.dropped++
	t.priority.dropped = true
	*count++
}

func (q *queue) hold(t *task) {
	t.bytes = len(t.request)
	if t.job != nil {
		t.bytes += t.job.product.size()
	}
	q.waiting[t.robot] = t
	q.bytes += t.bytes
	heap.Push(&q.large, t)
	if !q.busy[t.robot] {
		q.enqueue(t)
	}
}

func (q *queue) enqueue(t *task) {
	q.arrivals++
	t.arrival = q.arrivals
	heap.Push(&q.ready, t)
	q.wake.Signal()
}

func (q *queue) trim() {
	for q.bytes > maxWaitingBytes || len(q.waiting) > maxWaitingRobots {
		largest := q.large.heap[0]
		q.release(largest)
		q.drop(largest, &q.shed)
	}
}

func (q *queue) release(t *task) {
	delete(q.waiting, t.robot)
	q.bytes -= t.bytes
	heap.Remove(&q.large, t.largeIndex)
	if !q.busy[t.robot] {
		heap.Remove(&q.ready, t.readyIndex)
	}
}

// next waits for a task, and returns nil once the queue is closed. It also
// reports whether that task is the only work there is.
func (q *queue) next() (t *task, alone bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.ready.Len() == 0 && !q.closed {
		q.wake.Wait()
	}
	if q.closed {
		return nil, false
	}
	now := time.Now()
	if now.Sub(q.ranking.began) >= rankingWindow {
		q.overloaded = q.ranking.endWindow(now)
		heap.Init(&q.ready)
	}
	t = q.ready.heap[0]
	q.release(t)
	q.busy[t.robot], t.began = true, now
	return t, len(q.busy) == 1 && len(q.waiting) == 0
}

// yield ends a turn. An unfinished task waits again, unless its robot has sent a
// newer request.
func (q *queue) yield(t *task, finished bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.busy, t.robot)
	t.priority.used += time.Since(t.began)
	switch newer := q.waiting[t.robot]; {
	case newer != nil:
		q.enqueue(newer)
		if !finished {
			q.drop(t, &q.superseded)
		}
	case !finished:
		q.hold(t)
		q.trim()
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

// tasks is a heap.Interface.
type tasks struct {
	heap   []*task
	before func(a, b *task) bool
	index  func(*task) *int // where a task keeps its index in this heap
}

func (h *tasks) Len() int           { return len(h.heap) }
func (h *tasks) Less(i, j int) bool { return h.before(h.heap[i], h.heap[j]) }

func (h *tasks) Swap(i, j int) {
	h.heap[i], h.heap[j] = h.heap[j], h.heap[i]
	*h.index(h.heap[i]), *h.index(h.heap[j]) = i, j
}

func (h *tasks) Push(x any) {
	t := x.(*task)
	*h.index(t) = len(h.heap)
	h.heap = append(h.heap, t)
}

func (h *tasks) Pop() any {
	last := len(h.heap) - 1
	t := h.heap[last]
	h.heap[last] = nil
	h.heap = h.heap[:last]
	return t
}
