package link

import (
	"errors"
	"fmt"
	"time"
)

// MQTT 3.1.1 gives no reason when a broker closes a connection. This file guesses
// the two common ones from how they look.

const (
	// A connection that ends sooner than shortLife was cut off.
	shortLife = 3 * time.Second
	// A broker's limit on a message is seldom below leastLimit. It acts on a
	// larger one within the time of a reaction.
	leastLimit = 16 << 10
	reaction   = time.Second
)

// A largestMessage is the largest that was sent since the broker was last heard.
type largestMessage struct {
	bytes int
	began time.Time
}

func (m *largestMessage) note(bytes int, s *socket) {
	if bytes >= m.bytes || s.latest().heard.After(m.began) {
		*m = largestMessage{bytes, time.Now()}
	}
}

// cutOffs counts the connections in a row that ended in each way.
type cutOffs struct{ oversized, early int }

// explain returns err, with its likely cause if that has shown twice in a row.
func (l *Link) explain(err error, c *connection, life time.Duration) error {
	last, before := c.socket.latest(), l.cutOffs
	l.cutOffs = cutOffs{}
	var cause error
	switch {
	case errors.Is(err, errClosed) || errors.Is(err, errProtocol) || errors.Is(err, errSilent) || errors.Is(err, ErrRefused) || c.isNATS():
	case c.unanswered.bytes > leastLimit && !last.heard.After(c.unanswered.began) && time.Since(last.wrote) < reaction:
		l.cutOffs.oversized = before.oversized + 1
		if before.oversized > 0 {
			cause = fmt.Errorf("the broker closes the connection at a message of %d bytes, which is probably over its limit: "+
				"raise that to 4 MiB (max_payload in NATS, max_packet_size in Mosquitto, packet_bytes in Veriloop's)", c.unanswered.bytes)
		}
	case life <= shortLife:
		l.cutOffs.early = before.early + 1
		if !c.echoed.Load() { // some brokers answer a topic that they forbid by closing
			l.probe = ""
		}
		if before.early > 0 {
			cause = fmt.Errorf("another client seems to use the same id, %s: the broker keeps closing this connection; "+
				"give each robot and worker an id of its own", l.config.ClientID)
		}
	}
	l.mu.Lock()
	l.trouble = cause
	l.mu.Unlock()
	if cause == nil {
		return err
	}
	l.config.Log.Error(cause.Error(), "client", l.config.ClientID, "broker", c.name)
	return fmt.Errorf("%w; %w", err, cause)
}

// Trouble returns the likely reason why the broker cut off the last connections,
// or nil. Unlike Err, it says so while the link is up again.
func (l *Link) Trouble() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.trouble
}
