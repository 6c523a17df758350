package robot

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

// MQTT is the Transport over a broker, on the topics plant/<id>/…. It serves
// one Run.
type MQTT struct {
	id         string
	topic      string // of its requests
	config     link.Config
	link       atomic.Pointer[link.Link] // nil until Listen
	duplicates duplicateDetector
	// These are pointers so that the type stays comparable.
	beacon *beacon
	onSend *func(request []byte)
}

// NewMQTT returns the transport of the robot with that id, which is also the
// default client id. It connects when Run starts; Close it afterwards.
func NewMQTT(id string, c link.Config) (*MQTT, error) {
	if _, err := link.ParseURL(c.URL); err != nil {
		return nil, err
	}
	if err := wire.CheckID(id); err != nil {
		return nil, err
	}
	if c.ClientID == "" {
		c.ClientID = id
	}
	m := &MQTT{id: id, topic: wire.Requests.Topic(id), config: c}
	m.beacon = &beacon{topic: wire.Statuses.Topic(id), publish: m.publish}
	return m, nil
}

// OnSend sets a function that sees each request, and must neither block nor keep it.
// Call it before the run.
func (m *MQTT) OnSend(see func(request []byte)) { m.onSend = &see }

func (m *MQTT) shareWith(team string) { m.topic = wire.TeamTopic(m.id, team) }

// Listen implements Transport.
func (m *MQTT) Listen(ctx context.Context, deliver func([]byte)) error {
	if m.link.Load() != nil {
		return errors.New("this MQTT transport has been used")
	}
	offline := wire.Status{State: wire.StateOffline, Reason: "the connection was lost"}
	l, err := link.Open(m.config, link.Session{
		Filters: []string{wire.Replies.Topic(m.id)},
		Handle: func(msg link.Message) {
			if m.config.Log != nil && m.duplicates.detects(msg.Payload, time.Now()) {
				m.config.Log.Error("another robot seems to use the same id: replies to it keep coming here; give each robot an id of its own", "robot", m.id)
			}
			deliver(msg.Payload)
		},
		Will:      &link.Message{Topic: m.beacon.topic, Payload: offline.Marshal(), Retained: true},
		Connected: m.beacon.connected,
	})
	if err != nil {
		return err
	}
	m.link.Store(l)
	if err := l.Wait(ctx); err != nil {
		return fmt.Errorf("cannot connect to %w", err)
	}
	return nil
}

// Send implements Transport.
func (m *MQTT) Send(request []byte) { m.publish(m.outgoing(request)) }

// give is Send for a request whose memory the link may use again.
func (m *MQTT) give(request []byte) {
	message := m.outgoing(request)
	if l := m.link.Load(); l != nil {
		l.Give(message)
	}
}

// outgoing notes a request that is about to be sent, and addresses it.
func (m *MQTT) outgoing(request []byte) link.Message {
	m.duplicates.sent(request)
	if m.onSend != nil {
		(*m.onSend)(request)
	}
	return link.Message{Topic: m.topic, Payload: request}
}

// sending reports whether a large request has not left yet. A link that makes no
// progress ends, and is then not sending.
func (m *MQTT) sending() bool {
	const large = 32 << 10
	l := m.link.Load()
	return l != nil && l.Load().Waiting > large
}

func (m *MQTT) connected() bool {
	l := m.link.Load()
	return l != nil && l.Err() == nil
}

// Announce implements Transport.
func (m *MQTT) Announce(s wire.Status) { m.beacon.announce(s) }

func (m *MQTT) publish(message link.Message) {
	if l := m.link.Load(); l != nil {
		l.Publish(message)
	}
}

// Close sends the last status and disconnects. It returns why the link was down,
// if it was; and after a lost link, any other fault of the way to the broker.
func (m *MQTT) Close() error {
	last, l := m.beacon.close(), m.link.Load()
	if l == nil {
		return nil
	}
	defer l.Close()
	switch lost := last.State == string(LinkLost); {
	case lost && l.Trouble() != nil:
		return l.Trouble()
	case lost && m.sending() && l.Err() == nil:
		return fmt.Errorf("the link to %s is too slow: it had not sent the last request yet", link.Redact(m.config.URL))
	}
	return l.Err()
}
