package broker

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"

	"github.com/veriloop/veriloop/internal/traffic"
	"github.com/veriloop/veriloop/shared/wire"
)

// Read gives Mochi one packet at a time. So when Mochi comes for more, it has dealt
// with all that the client sent before, and the next message can be relayed past it.
func (s *session) Read(p []byte) (int, error) {
	for s.forMochi == 0 {
		if reason := s.disconnectReason.Load(); reason != nil {
			return 0, *reason
		}
		h, err := s.peekHeader()
		if err != nil {
			return 0, err
		}
		topic, ok := s.relayable(h)
		if !ok {
			s.forMochi = h.Length + h.Body
		} else if err := s.relay(topic, h); err != nil {
			return 0, err
		}
	}
	n, err := s.in.Read(p[:min(len(p), s.forMochi)])
	s.forMochi -= n
	return n, err
}

// peekHeader leaves the header to be read.
func (s *session) peekHeader() (traffic.Header, error) {
	h, err := traffic.PeekHeader(s.in)
	if errors.Is(err, traffic.ErrEndlessLength) {
		return h, packets.ErrMalformedVariableByteInteger
	}
	if limit := s.socket.broker.config.Limits.PacketBytes; s.authenticated && h.Body >= limit {
		s.socket.broker.log.Warn("cut off a client whose packet is over the limit packet_bytes", "client", s.label(), "bytes", h.Body, "limit", limit)
		return h, packets.ErrPacketTooLarge
	}
	return h, err
}

// relayable returns the next packet's topic, if the packet is a message of a step
// that the rules allow, and that its subscribers can be sent byte for byte.
func (s *session) relayable(h traffic.Header) (topic string, ok bool) {
	const longestTopic = 256
	padded := h.Length > 2 && h.Body < 1<<(7*(h.Length-2)) // a strict subscriber would hang up
	if h.First != packets.Publish<<4 || !s.authenticated || s.isV5 || h.Body < 2 || padded {
		return "", false
	}
	data, err := s.in.Peek(h.Length + 2)
	if err != nil {
		return "", false
	}
	length := int(binary.BigEndian.Uint16(data[h.Length:]))
	if length > min(longestTopic, h.Body-2) {
		return "", false
	}
	if data, err = s.in.Peek(h.Length + 2 + length); err != nil {
		return "", false
	}
	topic = string(data[h.Length+2:])
	_, channel, ok := wire.ParseTopic(topic)
	_, _, isShare := wire.ParseTeamTopic(topic)
	return topic, (isShare || (ok && channel != wire.Statuses)) && s.identity.mayPublish(topic) && s.socket.broker.mayRelay(topic)
}

// A keepAliveReader reads a session's bytes, each of which shows that the client is
// alive. Mochi renews the keep-alive only after a whole packet.
type keepAliveReader struct{ *session }

func (r keepAliveReader) Read(p []byte) (int, error) {
	var deadline time.Time
	if r.keepAlive > 0 {
		deadline = time.Now().Add(r.keepAlive)
	}
	if err := r.SetReadDeadline(deadline); err != nil {
		return 0, err
	}
	if reason := r.disconnectReason.Load(); reason != nil { // whose deadline may just have been undone
		return 0, *reason
	}
	return r.Conn.Read(p)
}

// SetDeadline is how Mochi announces the keep-alive, before each packet. Write
// deadlines are the socket's business.
func (s *session) SetDeadline(t time.Time) error {
	s.keepAlive = 0
	if !t.IsZero() {
		s.keepAlive = max(time.Until(t), time.Second)
	}
	return nil
}
