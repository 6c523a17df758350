package broker

import (
	"encoding/binary"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"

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
			s.forMochi = h.length + h.body
		} else if err := s.relay(topic, h); err != nil {
			return 0, err
		}
	}
	n, err := s.in.Read(p[:min(len(p), s.forMochi)])
	s.forMochi -= n
	return n, err
}

// A header is the fixed header of a packet.
type header struct {
	first        byte
	length, body int // in bytes, of itself and of the rest
}

// peekHeader leaves the header to be read.
func (s *session) peekHeader() (header, error) {
	for length := 2; length <= 5; length++ {
		data, err := s.in.Peek(length)
		if err != nil {
			return header{}, err
		}
		body, used := binary.Uvarint(data[1:])
		if used == 0 {
			continue
		}
		if limit := s.socket.broker.config.Limits.PacketBytes; s.authenticated && int(body) >= limit {
			s.socket.broker.log.Warn("cut off a client whose packet is over the limit packet_bytes", "client", s.label(), "bytes", body, "limit", limit)
			return header{}, packets.ErrPacketTooLarge
		}
		return header{data[0], length, int(body)}, nil
	}
	return header{}, packets.ErrMalformedVariableByteInteger
}

// relayable returns the next packet's topic, if the packet is a message of a step
// that the rules allow, and that its subscribers can be sent byte for byte.
func (s *session) relayable(h header) (topic string, ok bool) {
	const longestTopic = 256
	padded := h.length > 2 && h.body < 1<<(7*(h.length-2)) // a strict subscriber would hang up
	if h.first != packets.Publish<<4 || !s.authenticated || s.isV5 || h.body < 2 || padded {
		return "", false
	}
	data, err := s.in.Peek(h.length + 2)
	if err != nil {
		return "", false
	}
	length := int(binary.BigEndian.Uint16(data[h.length:]))
	if length > min(longestTopic, h.body-2) {
		return "", false
	}
	if data, err = s.in.Peek(h.length + 2 + length); err != nil {
		return "", false
	}
	topic = string(data[h.length+2:])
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
