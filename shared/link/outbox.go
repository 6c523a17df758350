package link

import "sync"

// maxQueued bounds the memory that waits for a slow broker.
const maxQueued = 32 << 20

// cost is the memory that a waiting message takes. A broker can choose the topics
// of a worker's replies, and make the payloads tiny.
func cost(m Message) int {
	const entry = 256
	return entry + len(m.Topic) + cap(m.Payload)
}

// An outbox holds the latest unsent message of each topic, oldest topic first.
type outbox struct {
	ready chan struct{} // signalled when there may be a message

	mu     sync.Mutex
	open   bool
	order  []string
	latest map[string]Message
	bytes  int
}

func newOutbox() *outbox {
	return &outbox{ready: make(chan struct{}, 1), latest: map[string]Message{}}
}

func (o *outbox) put(m Message) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.putLocked(m)
}

func (o *outbox) putLocked(m Message) {
	old, waiting := o.latest[m.Topic]
	bytes := o.bytes + cost(m)
	if waiting {
		bytes -= cost(old)
	}
	if (!o.open && !m.Retained) || bytes > maxQueued {
		return
	}
	if !waiting {
		o.order = append(o.order, m.Topic)
	}
	o.latest[m.Topic], o.bytes = m, bytes
	select {
	case o.ready <- struct{}{}:
	default:
	}
}

func (o *outbox) take() (Message, bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.order) == 0 {
		return Message{}, false
	}
	m := o.latest[o.order[0]]
	delete(o.latest, m.Topic)
	o.order, o.bytes = o.order[1:], o.bytes-cost(m)
	return m, true
}

// setOpen records whether the link is up, and drops what may no longer wait.
func (o *outbox) setOpen(open bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	order, latest := o.order, o.latest
	o.open, o.order, o.latest, o.bytes = open, nil, map[string]Message{}, 0
	for _, topic := range order {
		o.putLocked(latest[topic])
	}
}
