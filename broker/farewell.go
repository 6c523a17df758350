package broker

import (
	"errors"
	"net"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"
)

// farewellTimeout is how long an MQTT 5 client gets to take its DISCONNECT. Under
// MQTT 3 a server sends none.
const farewellTimeout = 250 * time.Millisecond

// dismiss ends the session from outside its own goroutine. It does not wait.
func (s *session) dismiss(reason packets.Code) {
	if !s.isV5 {
		_ = s.socket.Close()
	} else if s.dismissed.CompareAndSwap(nil, &reason) {
		_ = s.socket.SetReadDeadline(time.Now()) // Read then returns the reason
		time.AfterFunc(farewellTimeout, func() { _ = s.socket.Close() })
	}
}

// sayWhy tells a client that was admitted why its session ended with err, and
// returns once that is sent or given up.
func (s *session) sayWhy(err error) {
	reason, _ := errors.AsType[packets.Code](err)
	if late, ok := errors.AsType[net.Error](err); ok && late.Timeout() {
		reason = packets.ErrKeepAliveTimeout
	}
	if dismissed := s.dismissed.Load(); dismissed != nil {
		reason = *dismissed
	}
	if !s.isV5 || !s.admitted || reason.Code < packets.ErrUnspecifiedError.Code {
		return
	}
	s.sender.last <- []byte{packets.Disconnect << 4, 2, reason.Code, 0}
	select {
	case <-s.socket.closed.Done():
	case <-time.After(farewellTimeout):
	}
}
