package robot

import (
	"sync"
	"time"

	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

// repeatAfter is a little longer than the loop's own pause between statuses.
const repeatAfter = 1200 * time.Millisecond

// A beacon publishes a robot's status, and repeats it while the run lasts: a broker
// that dies sends no will, so only silence can show that a robot is gone.
//
// It seldom asks for a status to be retained. A cluster stores those on a quorum,
// and while it replaces a dead node, all that follows on the connection waits. So
// only the start of each connection and the end of the run are retained.
type beacon struct {
	topic   string
	publish func(link.Message)

	mu       sync.Mutex
	last     wire.Status // with no State before the first
	retained string      // the state last retained on this connection
	repeat   *time.Timer
	closed   bool
}

func (b *beacon) announce(s wire.Status) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.last = s
	b.send()
}

// connected replaces the will that the last connection may have left.
func (b *beacon) connected() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.retained = ""
	b.send()
}

func (b *beacon) again() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.last.Ongoing() {
		b.send()
	}
}

func (b *beacon) send() {
	s := b.last
	if s.State == "" || b.closed {
		return
	}
	starting := b.retained == "" || (b.retained == wire.StateWaiting && s.State != wire.StateWaiting)
	retain := starting || !s.Ongoing()
	if retain {
		b.retained = s.State
	}
	b.publish(link.Message{Topic: b.topic, Payload: s.Marshal(), Retained: retain})
	if b.repeat == nil {
		b.repeat = time.AfterFunc(repeatAfter, b.again)
	} else {
		b.repeat.Reset(repeatAfter)
	}
}

// close returns the last status.
func (b *beacon) close() wire.Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	if b.repeat != nil {
		b.repeat.Stop()
	}
	return b.last
}
