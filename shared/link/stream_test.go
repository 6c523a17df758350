package link

import (
	"bytes"
	"io"
	"net"
	"reflect"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// tape is a connection that plays back its bytes, and records what is written.
type tape struct {
	net.Conn
	data bytes.Buffer
}

func (t *tape) Read(p []byte) (int, error)     { return t.data.Read(p) }
func (t *tape) Write(p []byte) (int, error)    { return t.data.Write(p) }
func (*tape) SetWriteDeadline(time.Time) error { return nil }

// play returns the messages in data, and what is left for paho.
func play(data []byte, silence time.Duration) (messages []Message, rest []byte, err error) {
	s := newStream(&tape{data: *bytes.NewBuffer(data)}, func(m Message) { messages = append(messages, m) })
	s.heard = time.Now().Add(-silence)
	rest, err = io.ReadAll(s)
	return messages, rest, err
}

func TestMessagesAreFramedAsPahoFramesThem(t *testing.T) {
	for i, size := range []int{0, 122, 123, 16378, 16379, 2<<20 - 5} {
		m, ours := Message{"a/b", bytes.Repeat([]byte{byte(i)}, size), i%2 == 0}, new(tape)
		if err := newStream(ours, nil).publish(m); err != nil {
			t.Fatal(err)
		}
		var theirs bytes.Buffer
		p := packets.PublishPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Publish, Retain: m.Retained}, TopicName: m.Topic, Payload: m.Payload}
		if err := p.Write(&theirs); err != nil || !bytes.Equal(theirs.Bytes(), ours.data.Bytes()) {
			t.Errorf("%d bytes are written differently: %v", size, err)
		}
		if got, rest, err := play(theirs.Bytes(), -time.Hour); !reflect.DeepEqual(got, []Message{m}) || len(rest) > 0 || err != nil {
			t.Errorf("%d bytes: %d messages, %d bytes for paho, %v", size, len(got), len(rest), err)
		}
	}
}

func TestAMessageCountsForALateAnswerToAPing(t *testing.T) {
	if _, rest, _ := play([]byte("\x30\x03\x00\x01a"), pingTimeout); string(rest) != "\xd0\x00" {
		t.Errorf("paho got %q", rest)
	}
}

func TestBrokenPacketsEndTheConnection(t *testing.T) {
	for _, data := range []string{"\x30\x00", "\x30\x01\x00", "\x30\x02\x00\x01", "\x32\x03\x00\x01a", "\x90\xff\x7f", "\x50\x02\x00\x01"} {
		if got, rest, err := play([]byte(data), 0); err == nil || got != nil || len(rest) > 0 {
			t.Errorf("%q: got %v, %q, %v", data, got, rest, err)
		}
	}
}

func FuzzStream(f *testing.F) {
	f.Add([]byte("\x20\x02\x00\x00\x31\x04\x00\x01ab\xd0\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, rest, _ := play(data, -time.Hour)
		for r := bytes.NewReader(rest); r.Len() > 0; {
			p, err := packets.ReadPacket(r)
			if _, message := p.(*packets.PublishPacket); message {
				t.Fatal("paho got a message")
			} else if err != nil {
				return
			}
		}
	})
}
