package link

import (
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/traffic"
)

// maxQueued bounds the memory that waits for a slow broker.
const maxQueued = 32 << 20

// An outgoing message waits in an outbox.
type outgoing struct {
	Message
	given bool // its payload is the link's to recycle
}

// cost is the memory that a waiting message takes. A broker can choose the topics
// of a worker's replies, and make the payloads tiny.
func (m outgoing) cost() int {
	const entry = 384
	return entry + len(m.Topic) + cap(m.Payload)
}

func (m outgoing) discard() {
	if m.given {
		traffic.Recycle(m.Payload)
	}
}

// An outbox holds the latest unsent message of each topic, and shares the
// connection among the topics.
type outbox struct {
	ready chan struct{} // signalled when there may be a message

	mu      sync.Mutex
	open    bool
	queue   traffic.Queue[outgoing]
	current *transmission // from take until sent, and otherwise nil
	pauses  pauses
	dropped uint64
}

// A transmission is a message that is being written.
type transmission struct {
	outgoing
	began   time.Time
	harmful bool // a much smaller one went out of date behind it
}

func newOutbox() *outbox { return &outbox{ready: make(chan struct{}, 1), pauses: pauses{}} }

func (o *outbox) put(m outgoing) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.enqueue(m) {
		o.dropped++
		m.discard()
	}
}

func (o *outbox) enqueue(m outgoing) bool {
	old, waiting := o.queue.Oldest(m.Topic)
	bytes := o.queue.Bytes() + m.cost()
	if waiting {
		bytes -= old.cost()
	}
	if (!o.open && !m.Retained) || bytes > maxQueued || o.pauses.bars(m.Message) {
		return false
	}
	if !waiting {
		o.queue.Push(m.Topic, m, m.cost())
		o.signal()
		return true
	}
	if t := o.current; t != nil && t.Topic != m.Topic && dwarfs(len(t.Payload), len(old.Payload)) {
		t.harmful = true
	}
	o.queue.Replace(m.Topic, m, m.cost())
	o.dropped++
	old.discard()
	return true
}

func (o *outbox) signal() {
	select {
	case o.ready <- struct{}{}:
	default:
	}
}

// take returns the next message, if there is one. Call sent once it is written.
func (o *outbox) take() (outgoing, bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	m, ok := o.queue.Pop()
	for ; ok && o.pauses.bars(m.Message); m, ok = o.queue.Pop() {
		o.dropped++
		m.discard()
	}
	if ok {
		o.current = &transmission{outgoing: m, began: time.Now()}
	}
	if o.queue.Bytes() > 0 {
		o.signal()
	}
	return m, ok
}

// sent returns how long the topic of the last message must pause, if at all.
func (o *outbox) sent() time.Duration {
	o.mu.Lock()
	defer o.mu.Unlock()
	t := o.current
	o.current = nil
	t.discard()
	if !t.harmful {
		return 0
	}
	return o.pauses.impose(t.Topic, len(t.Payload), time.Since(t.began))
}

func (o *outbox) countDropped() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.dropped++
}

func (o *outbox) load() Load {
	o.mu.Lock()
	defer o.mu.Unlock()
	l := Load{Waiting: o.queue.Bytes(), Dropped: o.dropped}
	if o.current != nil {
		l.Waiting += o.current.cost()
	}
	return l
}

// setOpen records whether the link is up, and drops what may no longer wait.
func (o *outbox) setOpen(open bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	earlier := o.queue
	o.open, o.queue = open, traffic.Queue[outgoing]{}
	for m, ok := earlier.Pop(); ok; m, ok = earlier.Pop() {
		if !o.enqueue(m) {
			m.discard()
		}
	}
}
