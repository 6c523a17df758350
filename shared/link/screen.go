package link

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/veriloop/veriloop/shared/wire"
)

// The limits on a packet's body.
const (
	maxPublish = wire.MaxMessage + 1024 // the largest message, with its topic
	maxControl = 16
)

var errProtocol = errors.New("the broker broke the rules of MQTT")

// A screen lets paho read only what a subscriber at QoS 0 can be sent. paho would
// keep every message of QoS 2 until its release, and answer packets of the other
// kinds whether or not the broker reads the answers.
type screen struct {
	net.Conn
	in   *bufio.Reader
	left int // bytes of the admitted packet that are still to be read
}

func newScreen(conn net.Conn) *screen { return &screen{Conn: conn, in: bufio.NewReader(conn)} }

func (s *screen) Read(p []byte) (n int, err error) {
	for s.left == 0 && err == nil {
		err = s.admit()
	}
	if err == nil {
		n, err = s.in.Read(p[:min(len(p), s.left)])
		s.left -= n
	}
	if errors.Is(err, net.ErrClosed) { // after which paho would leave its goroutines running
		err = io.EOF
	}
	return n, err
}

// admit judges the next packet by its header. It skips a message that is too
// large: any client of a broker without limits can send one.
func (s *screen) admit() error {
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
		s.left = len(header) + body
		return nil
	default:
		return fmt.Errorf("%w: it sent a packet of type %d and %d bytes", errProtocol, kind, body)
	}
}

// peekHeader returns the fixed header, and the length that it announces.
func (s *screen) peekHeader() (header []byte, body int, err error) {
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
