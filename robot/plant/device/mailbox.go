package device

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// A mailbox keeps the latest value of each point that a device publishes.
//
// A measurement must be new. What an operator sets is published when it changes,
// so that holds until the next message, and may come retained.
type mailbox struct {
	maxAge time.Duration
	topics []string

	mu      sync.Mutex
	slots   map[Point]*slot
	changed chan struct{} // closed and replaced at each message
}

type slot struct {
	reading
	at       time.Time // zero until a message has had the field
	retained bool
	lacking  bool // the last message did not have the field
}

func newMailbox(c Config) (*mailbox, error) {
	if c.MaxAge <= 0 {
		return nil, errors.New("max_age must be positive")
	}
	m := &mailbox{maxAge: c.MaxAge, slots: map[Point]*slot{}, changed: make(chan struct{})}
	for _, s := range c.sensed() {
		m.slots[s.Point] = new(slot)
		if !slices.Contains(m.topics, s.Topic) {
			m.topics = append(m.topics, s.Topic)
		}
	}
	return m, nil
}

// deliver takes a message. A field that it lacks keeps its value, and grows older:
// many devices publish only what has changed.
func (m *mailbox) deliver(topic string, message []byte, retained bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for p, s := range m.slots {
		if p.Topic != topic {
			continue
		}
		r := p.extract(message)
		if errors.Is(r.err, errNoField) {
			s.lacking = true
			continue
		}
		r.warning = s.warning // until it has been read
		if s.label != "" && r.label != s.label {
			r.warning = fmt.Sprintf("the names change under %v, as with two publishers: give name in place of the index", p)
		}
		*s = slot{reading: r, at: time.Now(), retained: retained}
	}
	close(m.changed)
	m.changed = make(chan struct{})
}

// read returns the latest values, or else broken, the reason why there is no connection.
func (m *mailbox) read(signals []signal, broken error) []reading {
	m.mu.Lock()
	defer m.mu.Unlock()
	readings := make([]reading, len(signals))
	for i, sig := range signals {
		s, r := m.slots[sig.Point], &readings[i]
		old := sig.role == measured && time.Since(s.at) > m.maxAge
		switch {
		case broken != nil:
			r.err = broken
		case s.lacking && (old || s.at.IsZero()):
			r.err = errNoField
		case s.at.IsZero() && sig.role != measured:
			r.err = errors.New("no message has come; the device should publish it retained, or again and again")
		case s.at.IsZero():
			r.err = errors.New("no message has come")
		case sig.role == measured && s.retained:
			r.err = errors.New("only a retained message has come, which may be of any age")
		case old:
			r.err = fmt.Errorf("the last message is older than max_age, %v", m.maxAge)
		default:
			*r = s.reading
			s.warning = ""
		}
	}
	return readings
}

// await reports whether each signal gets a usable message, after since and within limit.
func (m *mailbox) await(signals []signal, since time.Time, limit time.Duration) bool {
	timeout := time.After(limit)
	for {
		m.mu.Lock()
		changed := m.changed
		waiting := slices.ContainsFunc(signals, func(sig signal) bool {
			s := m.slots[sig.Point]
			return !s.at.After(since) || (sig.role == measured && (s.retained || time.Since(s.at) > m.maxAge))
		})
		m.mu.Unlock()
		if !waiting {
			return true
		}
		select {
		case <-changed:
		case <-timeout:
			return false
		}
	}
}
