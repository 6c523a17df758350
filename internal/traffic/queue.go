package traffic

import (
	"cmp"
	"container/heap"
)

// leastCost makes small messages equal, so that they leave in the order of arrival.
const leastCost = 4 << 10

// A Queue gives each topic an equal share of the bytes that leave it, and keeps
// the order within a topic. So a small message passes a large one, but not for
// ever. This is self-clocked fair queueing. The zero Queue is empty.
type Queue[T any] struct {
	lanes  map[string]*lane[T]
	order  byFinish[T]
	spare  *lane[T] // the last that became empty; most queues need only one, again and again
	clock  uint64   // the finish of the last message that left
	serial uint64
	bytes  int
}

// A lane holds the waiting messages of one topic.
type lane[T any] struct {
	topic   string
	waiting []entry[T]
	start   uint64 // the clock when its first message became the first
	rank    int    // in Queue.order
}

type entry[T any] struct {
	item   T
	size   int
	serial uint64
}

func (l *lane[T]) finish() uint64 { return l.start + uint64(max(l.waiting[0].size, leastCost)) }

func (l *lane[T]) shift() entry[T] {
	first := l.waiting[0]
	l.waiting[0] = entry[T]{}
	if len(l.waiting) == 1 {
		l.waiting = l.waiting[:0] // which keeps its room
	} else {
		l.waiting = l.waiting[1:]
	}
	return first
}

// Bytes returns the sum of the sizes of what waits.
func (q *Queue[T]) Bytes() int { return q.bytes }

// Push adds an item, which takes so many bytes.
func (q *Queue[T]) Push(topic string, item T, size int) {
	q.serial++
	q.bytes += size
	e := entry[T]{item, size, q.serial}
	if l := q.lanes[topic]; l != nil {
		l.waiting = append(l.waiting, e)
		return
	}
	if q.lanes == nil {
		q.lanes = map[string]*lane[T]{}
	}
	l := q.spare
	if l == nil {
		l = new(lane[T])
	}
	*l = lane[T]{topic: topic, waiting: append(l.waiting, e), start: q.clock}
	q.lanes[topic], q.spare = l, nil
	heap.Push(&q.order, l)
}

// Oldest returns the first item that waits on a topic, if one does.
func (q *Queue[T]) Oldest(topic string) (item T, ok bool) {
	if l := q.lanes[topic]; l != nil {
		return l.waiting[0].item, true
	}
	return item, false
}

// Replace drops the Oldest item of a topic, which must have one, and adds another.
// The topic keeps its place.
func (q *Queue[T]) Replace(topic string, item T, size int) {
	l := q.lanes[topic]
	old := l.shift()
	l.waiting = append(l.waiting, entry[T]{item, size, old.serial})
	q.bytes += size - old.size
	heap.Fix(&q.order, l.rank)
}

// Pop removes the item whose turn it is, if there is any.
func (q *Queue[T]) Pop() (item T, ok bool) {
	if len(q.order) == 0 {
		return item, false
	}
	l := q.order[0]
	q.clock = max(q.clock, l.finish())
	l.start = q.clock
	if len(l.waiting) == 1 {
		heap.Pop(&q.order)
		delete(q.lanes, l.topic)
		q.spare = l
	}
	first := l.shift()
	if len(l.waiting) > 0 {
		heap.Fix(&q.order, 0)
	}
	q.bytes -= first.size
	return first.item, true
}

// byFinish is a heap.Interface.
type byFinish[T any] []*lane[T]

func (h byFinish[T]) Len() int { return len(h) }

func (h byFinish[T]) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(h[i].finish(), h[j].finish()), cmp.Compare(h[i].waiting[0].serial, h[j].waiting[0].serial)) < 0
}

func (h byFinish[T]) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].rank, h[j].rank = i, j
}

func (h *byFinish[T]) Push(x any) {
	l := x.(*lane[T])
	l.rank = len(*h)
	*h = append(*h, l)
}

func (h *byFinish[T]) Pop() any {
	last := len(*h) - 1
	l := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return l
}
