package broker

import (
	"errors"
	"net"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"
)

// disconnectTimeout is how long an MQTT 5 client gets to take its DISCONNECT. Under
// MQTT 3 a server sends none.
const disconnectTimeout = 250 * time.Millisecond

// disconnect ends the session from outside its own goroutine. It does not wait.
func (s *session) disconnect(reason packets.Code) {
	if !s.isV5 {
		_ = s.socket.Close()
	} else if s.disconnectReason.CompareAndSwap(nil, &reason) {
		_ = s.socket.SetReadDeadline(time.Now()) // Read then returns the reason
		time.AfterFunc(disconnectTimeout, func() { _ = s.socket.Close() })
	}
}

// sendDisconnect tells an authenticated client why its session ended with err, and
// returns once that is sent or given up.
func (s *session) sendDisconnect(err error) {
	reason, _ := errors.AsType[packets.Code](err)
	if late, ok := errors.AsType[net.Error](err); ok && late.Timeout() {
		reason = packets.ErrKeepAliveTimeout
	}
	if given := s.disconnectReason.Load(); given != nil {
		reason = *given
	}
	if !s.isV5 || !s.authenticated || reason.Code < packets.ErrUnspecifiedError.Code {
		return
	}
	s.sender.last <- []byte{packets.Disconnect << 4, 2, reason.Code, 0}
	select {
	case <-s.socket.closed.Done():
	case <-time.After(disconnectTimeout):
	}
}
