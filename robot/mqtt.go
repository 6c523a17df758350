package robot

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

// MQTT is the Transport over a broker, on the topics plant/<id>/…. It serves
// one Run.
type MQTT struct {
	id      string
	config  link.Config
	link    *link.Link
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
func (m *MQTT) Listen(ctx context.Context, deliver func([]byte)) (err error) {
	if m.link != nil {
		return errors.New("this MQTT transport has been used")
	}
	will := m.status(wire.Status{State: wire.StateOffline, Reason: "the connection was lost"})
	m.link, err = link.Open(m.config, link.Session{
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
	if err := m.link.Wait(ctx); err != nil {
		return fmt.Errorf("cannot connect to %w", err)
	}
	return nil
}

// Send implements Transport.
func (m *MQTT) Send(request []byte) {
	m.link.Publish(link.Message{Topic: wire.Requests.Topic(m.id), Payload: request})
	m.rivalry.sent(request)
}

// Announce implements Transport.
func (m *MQTT) Announce(s wire.Status) {
	if m.link != nil {
		m.link.Publish(m.status(s))
	}
}

func (m *MQTT) status(s wire.Status) link.Message {
	return link.Message{Topic: wire.Statuses.Topic(m.id), Payload: s.Marshal(), Retained: true}
}

// Close sends the last status and disconnects. It returns why the link was down,
// if it was.
func (m *MQTT) Close() error {
	if m.link == nil {
		return nil
	}
	defer m.link.Close()
	return m.link.Err()
}
