package link

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/veriloop/veriloop/shared/wire"
)

// The limits on a packet's body.
const (
	maxPublish = wire.MaxMessage + 1024 // the largest message, with its topic
	maxControl = 16
)

const retainFlag = 1

var errProtocol = errors.New("the broker broke the rules of MQTT")

// A stream is the connection that paho sees. It carries messages itself, and
// leaves paho the handshake and the pings. paho would copy each message and pass it
// between goroutines several times. It would also keep every message of QoS 2 until
// its release, and answer packets whether or not the broker reads the answers.
type stream struct {
	net.Conn
	handle func(Message)

	in    *bufio.Reader
	left  []byte    // what paho has still to read of a packet
	heard time.Time // when paho last read

	writing sync.Mutex
}

func newStream(conn net.Conn, handle func(Message)) *stream {
	return &stream{Conn: conn, handle: handle, in: bufio.NewReaderSize(conn, 8<<10), heard: time.Now()}
}

// Read handles messages until there is a packet for paho.
func (s *stream) Read(p []byte) (int, error) {
	for len(s.left) == 0 {
		if err := s.admit(); errors.Is(err, net.ErrClosed) { // after which paho would leave its goroutines running
			return 0, io.EOF
		} else if err != nil {
			return 0, err
		}
	}
	n := copy(p, s.left)
	s.left, s.heard = s.left[n:], time.Now()
	return n, nil
}

// admit takes the next packet, if a subscriber at QoS 0 can be sent it. It skips a
// message that is too large: any client of a broker without limits can send one.
func (s *stream) admit() error {
	header, body, err := s.peekHeader()
	if err != nil {
		return err
	}
	switch kind, qos := header[0]>>4, header[0]>>1&3; {
	case kind == packets.Publish && qos > 0:
		return fmt.Errorf("%w: it sent a message at QoS %d to a subscriber at QoS 0", errProtocol, qos)
	case kind == packets.Publish && body > maxPublish:
		_, err = s.in.Discard(len(header) + body)
		return err
	case kind == packets.Disconnect:
		return io.EOF
	case kind == packets.Publish,
		body <= maxControl && (kind == packets.Connack || kind == packets.Suback || kind == packets.Pingresp):
		packet := make([]byte, len(header)+body)
		if _, err := io.ReadFull(s.in, packet); err != nil {
			return err
		}
		if kind == packets.Publish {
			return s.deliver(packet[len(header):], packet[0]&retainFlag != 0)
		}
		s.left = packet
		return nil
	default:
		return fmt.Errorf("%w: it sent a packet of type %d and %d bytes", errProtocol, kind, body)
	}
}

func (s *stream) deliver(body []byte, retained bool) error {
	end := 2 // of the topic
	if len(body) >= end {
		end += int(binary.BigEndian.Uint16(body))
	}
	if end > len(body) {
		return fmt.Errorf("%w: a message's topic is cut short", errProtocol)
	}
	s.handle(Message{string(body[2:end]), body[end:], retained})
	// The answer to a ping may wait behind many messages, so let them count for it.
	if time.Since(s.heard) > pingTimeout/3 {
		s.left = []byte{packets.Pingresp << 4, 0}
	}
	return nil
}

// peekHeader returns the fixed header, and the length that it announces.
func (s *stream) peekHeader() (header []byte, body int, err error) {
	for size := 2; size <= 5; size++ {
		if header, err = s.in.Peek(size); err != nil {
			return nil, 0, err
		}
		if length, n := binary.Uvarint(header[1:]); n > 0 {
			return header, int(length), nil
		}
	}
	return nil, 0, fmt.Errorf("%w: a packet's length does not end", errProtocol)
}

func (s *stream) publish(m Message) error {
	head := append(make([]byte, 0, 7+len(m.Topic)), packets.Publish<<4)
	if m.Retained {
		head[0] |= retainFlag
	}
	head = binary.AppendUvarint(head, uint64(2+len(m.Topic)+len(m.Payload)))
	head = append(binary.BigEndian.AppendUint16(head, uint16(len(m.Topic))), m.Topic...)
	_, err := s.write(net.Buffers{head, m.Payload})
	return err
}

// Write takes one whole packet.
func (s *stream) Write(packet []byte) (int, error) {
	n, err := s.write(net.Buffers{packet})
	return int(n), err
}

func (s *stream) write(packet net.Buffers) (int64, error) {
	if _, gathers := s.Conn.(*net.TCPConn); !gathers {
		packet = net.Buffers{bytes.Join(packet, nil)} // so that it makes one record or frame
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := s.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return 0, err
	}
	return packet.WriteTo(s.Conn)
}
