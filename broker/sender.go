package broker

import (
	"encoding/binary"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"

	"github.com/veriloop/veriloop/internal/traffic"
	"github.com/veriloop/veriloop/shared/wire"
)

// What may wait for one subscriber. Each limit leaves room for those below it.
const (
	maxBacklog      = 8 << 20  // past which a topic's message replaces its oldest
	maxLargeBytes   = 56 << 20 // past which a large message is dropped
	maxPendingBytes = 64 << 20 // past which any message is
	maxControlBytes = maxPendingBytes + 128<<10

	largeMessage   = 128 << 10
	packetOverhead = 256 // the memory that a waiting packet takes besides its bytes

	// A request that has waited so long gives way to its robot's next. Otherwise a
	// worker that cannot keep up would be sent only those that are out of date.
	staleRequest = 20 * time.Millisecond
)

// A packet may wait for several subscribers at once.
type packet struct {
	data    []byte
	came    time.Time
	relayed bool // data is a traffic.Buffer
	holders atomic.Int32
}

func newPacket(data []byte) *packet {
	p := &packet{data: data, came: time.Now()}
	p.holders.Store(1)
	return p
}

func (p *packet) size() int { return len(p.data) + packetOverhead }

func (p *packet) release() {
	if p.holders.Add(-1) == 0 && p.relayed {
		traffic.Recycle(p.data)
	}
}

// A sender queues one client's packets within a budget of bytes, and shares the
// connection among topics. Mochi counts only messages, so a slow reader could make
// it hold a gigabyte.
type sender struct {
	wake chan struct{}
	last chan []byte // the packet after which the socket closes

	mu    sync.Mutex
	queue traffic.Queue[*packet] // what is no message waits under the topic ""
}

func newSender() sender {
	return sender{wake: make(chan struct{}, 1), last: make(chan []byte, 1)}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Write takes one whole packet, and never waits. The exception is CONNACK, which
// must be out before a refused client is cut off. It keeps the packet, against
// the rule for writers: Mochi encodes each into a buffer of its own.
func (s *session) Write(data []byte) (int, error) {
	switch data[0] >> 4 {
	case packets.Connack:
		return s.Conn.Write(data)
	case packets.Disconnect: // see sendDisconnect
	case packets.Publish:
		s.deliver(topicOf(data), newPacket(data))
	default:
		if !s.sender.addControl(newPacket(data)) {
			_ = s.socket.Close()
			return 0, net.ErrClosed
		}
	}
	return len(data), nil
}

// topicOf reads a PUBLISH that Mochi has written.
func topicOf(data []byte) string {
	_, used := binary.Uvarint(data[1:])
	body := data[1+used:]
	return string(body[2:][:binary.BigEndian.Uint16(body)])
}

func (s *session) deliver(topic string, p *packet) {
	p.holders.Add(1)
	if dropped := s.sender.addMessage(topic, p); dropped != nil {
		dropped.release()
		s.socket.broker.dropped.Add(1)
	}
}

// addMessage returns the packet that it has dropped, if any: p or an older one.
func (q *sender) addMessage(topic string, p *packet) *packet {
	limit := maxPendingBytes
	if len(p.data) >= largeMessage {
		limit = maxLargeBytes
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	bytes := q.queue.Bytes() + p.size()
	if oldest, ok := q.queue.Oldest(topic); ok && (bytes > maxBacklog || outdates(topic, p, oldest)) {
		if growth := p.size() - oldest.size(); growth > 0 && q.queue.Bytes()+growth > limit {
			return p
		}
		q.queue.Replace(topic, p, p.size())
		return oldest
	}
	if bytes > limit {
		return p
	}
	q.queue.Push(topic, p, p.size())
	signal(q.wake)
	return nil
}

func outdates(topic string, p, older *packet) bool {
	_, channel, _ := wire.ParseTopic(topic)
	return channel == wire.Requests && p.came.Sub(older.came) > staleRequest
}

// addControl reports whether there was room for an acknowledgement or a ping's answer.
func (q *sender) addControl(p *packet) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.queue.Bytes()+p.size() > maxControlBytes {
		return false
	}
	q.queue.Push("", p, p.size())
	signal(q.wake)
	return true
}

func (q *sender) next() (*packet, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.queue.Pop()
}

// send writes packets until the session closes.
func (s *session) send() {
	defer s.socket.Close() // which skips the farewells of TLS and WebSocket: they can block
	var last []byte
	for last == nil {
		select {
		case <-s.sender.wake:
		case last = <-s.sender.last:
		case <-s.socket.closed.Done():
			return
		}
		if s.drain() != nil {
			return
		}
	}
	_, _ = s.Conn.Write(last) // the client may have gone
}

// drain writes until nothing waits.
func (s *session) drain() (err error) {
	var batch traffic.Batch
	for p, ok := s.sender.next(); ok; p, ok = s.sender.next() {
		if !batch.Add(p.data) {
			if err = batch.Flush(s.Conn); err == nil {
				_, err = s.Conn.Write(p.data)
			}
		}
		p.release()
		if err != nil {
			return err
		}
	}
	return batch.Flush(s.Conn)
}
