package broker

import (
	"bytes"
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

	mu      sync.Mutex
	packets [][]byte
	bytes   int // of those and of the one being written
}

// Write takes one whole packet, and never waits. The exception is CONNACK, which
// must be out before a refused client is cut off.
func (s *session) Write(packet []byte) (int, error) {
	kind := packet[0] >> 4
	if kind == packets.Connack {
		return s.Conn.Write(packet)
	}
	switch {
	case s.sender.add(packet, kind == packets.Publish):
	case kind == packets.Publish:
		s.socket.broker.dropped.Add(1)
	default:
		_ = s.Close()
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
	q.packets, q.bytes = append(q.packets, bytes.Clone(packet)), q.bytes+len(packet)+packetOverhead
	select {
	case q.wake <- struct{}{}:
	default:
	}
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
	for {
		select {
		case <-s.sender.wake:
		case <-s.socket.closed.Done():
			return
		}
		for packet := s.sender.next(nil); packet != nil; packet = s.sender.next(packet) {
			if _, err := s.Conn.Write(packet); err != nil {
				_ = s.Close()
				return
			}
		}
	}
}
