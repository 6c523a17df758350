package broker

import (
	"net"
	"sync"

	"github.com/mochi-mqtt/server/v2/packets"
)

// What may wait for one subscriber. A large message gives way sooner, so that a
// flood of them leaves room for a fleet's small ones.
const (
	maxPendingBytes = 8 << 20
	largeMessage    = 128 << 10
	maxLargeBacklog = 1 << 20
	packetOverhead  = 64 // the memory that a waiting packet takes besides its bytes
)

// A sender queues one client's packets within a budget of bytes. Mochi counts
// only messages, so a slow reader could make it hold a gigabyte.
type sender struct {
	wake chan struct{}
	took chan struct{} // signalled when Mochi has handed over a message
	last chan []byte   // the packet after which the socket closes

	mu      sync.Mutex
	packets [][]byte
	bytes   int // of those and of the one being written
}

func newSender() sender {
	return sender{wake: make(chan struct{}, 1), took: make(chan struct{}, 1), last: make(chan []byte, 1)}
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
func (s *session) Write(packet []byte) (int, error) {
	kind := packet[0] >> 4
	switch kind {
	case packets.Connack:
		return s.Conn.Write(packet)
	case packets.Disconnect: // see sayWhy
		return len(packet), nil
	case packets.Publish:
		signal(s.sender.took)
	}
	switch {
	case s.sender.add(packet, kind == packets.Publish):
	case kind == packets.Publish:
		s.socket.broker.dropped.Add(1)
	default:
		_ = s.socket.Close()
		return 0, net.ErrClosed
	}
	return len(packet), nil
}

func (q *sender) add(packet []byte, isMessage bool) bool {
	limit := maxPendingBytes
	switch {
	case !isMessage:
		limit += largeMessage // room for acknowledgements and pings
	case len(packet) >= largeMessage:
		limit = maxLargeBacklog + len(packet)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.bytes+len(packet) > limit {
		return false
	}
	q.packets, q.bytes = append(q.packets, packet), q.bytes+len(packet)+packetOverhead
	signal(q.wake)
	return true
}

// next settles the packet that has been written, if any, and returns another.
func (q *sender) next(written []byte) []byte {
	q.mu.Lock()
	defer q.mu.Unlock()
	if written != nil {
		q.bytes -= len(written) + packetOverhead
	}
	if len(q.packets) == 0 {
		return nil
	}
	packet := q.packets[0]
	q.packets[0], q.packets = nil, q.packets[1:]
	return packet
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
		for packet := s.sender.next(nil); packet != nil; packet = s.sender.next(packet) {
			if _, err := s.Conn.Write(packet); err != nil {
				return
			}
		}
	}
	_, _ = s.Conn.Write(last) // the client may have gone
}
