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
	id      string
	config  link.Config
	link    atomic.Pointer[link.Link] // nil until Listen
	rivalry rivalry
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
	return &MQTT{id: id, config: c}, nil
}

// Listen implements Transport.
func (m *MQTT) Listen(ctx context.Context, deliver func([]byte)) error {
	if m.link.Load() != nil {
		return errors.New("this MQTT transport has been used")
	}
	will := m.status(wire.Status{State: wire.StateOffline, Reason: "the connection was lost"})
	l, err := link.Open(m.config, link.Session{
		Filters: []string{wire.Replies.Topic(m.id)},
		Handle: func(msg link.Message) {
			deliver(msg.Payload)
			if m.config.Log != nil && m.rivalry.shows(msg.Payload, time.Now()) {
				m.config.Log.Error("another robot seems to use the same id: replies to it keep coming here; give each robot an id of its own", "robot", m.id)
			}
		},
		Will: &will,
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
func (m *MQTT) Send(request []byte) {
	m.publish(link.Message{Topic: wire.Requests.Topic(m.id), Payload: request})
	m.rivalry.sent(request)
}

// Announce implements Transport.
func (m *MQTT) Announce(s wire.Status) { m.publish(m.status(s)) }

func (m *MQTT) publish(message link.Message) {
	if l := m.link.Load(); l != nil {
		l.Publish(message)
	}
}

func (m *MQTT) status(s wire.Status) link.Message {
	return link.Message{Topic: wire.Statuses.Topic(m.id), Payload: s.Marshal(), Retained: true}
}

// Close sends the last status and disconnects. It returns why the link was down,
// if it was.
func (m *MQTT) Close() error {
	l := m.link.Load()
	if l == nil {
		return nil
	}
	defer l.Close()
	return l.Err()
}
