package cloud

import (
	"container/heap"
	"container/list"
	"sync"
)

// The limits on what waits. Past either, the largest task is dropped.
const (
	maxWaitingBytes  = 64 << 20
	maxWaitingRobots = 16384
)

// A task is one robot's request.
type task struct {
	robot   string
	request []byte
	job     *job // nil until a worker has read the request

	// While it waits:
	bytes int
	rank  int           // in queue.bySize
	place *list.Element // in queue.order, or nil while its robot is busy
}

// A queue hands out robots in rotation. It keeps only a robot's latest request,
// and never gives one robot two workers, so that whatever a robot sends, it gets
// one turn a round.
type queue struct {
	mu      sync.Mutex
	wake    sync.Cond
	waiting map[string]*task
	order   list.List // the waiting tasks whose robots are not busy
	bySize  largestFirst
	busy    map[string]bool // robots that a worker holds
	bytes   int
	closed  bool

	discard          func(*task) // is given each task that the queue drops
	superseded, shed uint64
}

func newQueue(discard func(*task)) *queue {
	q := &queue{discard: discard, waiting: map[string]*task{}, busy: map[string]bool{}}
	q.wake.L = &q.mu
	return q
}

// submit adds a request. A robot that is already waiting keeps its place.
func (q *queue) submit(robot string, request []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if t := q.waiting[robot]; t != nil {
		q.discard(t)
		q.bytes += len(request) - t.bytes
		t.request, t.job, t.bytes = request, nil, len(request)
		heap.Fix(&q.bySize, t.rank)
		q.superseded++
	} else {
		q.hold(&task{robot: robot, request: request})
	}
	q.trim()
}

func (q *queue) hold(t *task) {
	t.bytes = len(t.request)
	if t.job != nil {
		t.bytes += t.job.product.size()
	}
	q.waiting[t.robot] = t
	q.bytes += t.bytes
	heap.Push(&q.bySize, t)
	if !q.busy[t.robot] {
		q.enqueue(t)
	}
}

func (q *queue) enqueue(t *task) {
	t.place = q.order.PushBack(t)
	q.wake.Signal()
}

func (q *queue) trim() {
	for q.bytes > maxWaitingBytes || len(q.waiting) > maxWaitingRobots {
		largest := q.bySize[0]
		q.release(largest)
		q.discard(largest)
		q.shed++
	}
}

func (q *queue) release(t *task) {
	delete(q.waiting, t.robot)
	q.bytes -= t.bytes
	heap.Remove(&q.bySize, t.rank)
	if t.place != nil {
		q.order.Remove(t.place)
		t.place = nil
	}
}

// next waits for a task, and returns nil once the queue is closed. It also
// reports whether that task is the only work there is.
func (q *queue) next() (t *task, alone bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.order.Len() == 0 && !q.closed {
		q.wake.Wait()
	}
	if q.closed {
		return nil, false
	}
	t = q.order.Front().Value.(*task)
	q.release(t)
	q.busy[t.robot] = true
	return t, len(q.busy) == 1 && len(q.waiting) == 0
}

// yield ends a turn. An unfinished task goes to the back, unless its robot has
// sent a newer request.
func (q *queue) yield(t *task, finished bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.busy, t.robot)
	switch newer := q.waiting[t.robot]; {
	case newer != nil:
		q.enqueue(newer)
		if !finished {
			q.discard(t)
			q.superseded++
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

// largestFirst is a heap.Interface.
type largestFirst []*task

func (h largestFirst) Len() int           { return len(h) }
func (h largestFirst) Less(i, j int) bool { return h[i].bytes > h[j].bytes }

func (h largestFirst) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].rank, h[j].rank = i, j
}

func (h *largestFirst) Push(x any) {
	t := x.(*task)
	t.rank, *h = len(*h), append(*h, t)
}

func (h *largestFirst) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return t
}
