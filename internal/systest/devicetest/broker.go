package devicetest

import (
	"crypto/tls"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"

	mqtt "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/listeners"
	"github.com/mochi-mqtt/server/v2/packets"
)

// A Broker is an MQTT broker, through which a test plays the device. It denies the
// topics under secret/.
type Broker struct {
	URL string

	server *mqtt.Server
	mu     sync.Mutex
	heard  []string
}

// StartBroker starts one that asks for the password, unless that is empty. It uses
// TLS if config is not nil.
func StartBroker(t testing.TB, password string, config *tls.Config) *Broker {
	b := &Broker{server: mqtt.New(&mqtt.Options{InlineClient: true, Logger: slog.New(slog.DiscardHandler)})}
	listener := listeners.NewTCP(listeners.Config{ID: "tcp", Address: "127.0.0.1:0", TLSConfig: config})
	for _, err := range []error{b.server.AddHook(&brokerHook{broker: b, password: password}, nil), b.server.AddListener(listener), b.server.Serve()} {
		if err != nil {
			t.Fatal(err)
		}
	}
	t.Cleanup(func() { _ = b.server.Close() })
	b.URL = "tcp://" + listener.Address()
	if config != nil {
		b.URL = "ssl://" + listener.Address()
	}
	return b
}

// Publish sends a message as the device.
func (b *Broker) Publish(topic, payload string, retain bool) {
	_ = b.server.Publish(topic, []byte(payload), retain, 0) // the test sees what arrives
}

// Heard returns what clients have published, each as its topic, a space and its payload.
// The word "retained" follows one that is.
func (b *Broker) Heard() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.heard)
}

// HangUp closes every client's connection.
func (b *Broker) HangUp() {
	for _, c := range b.server.Clients.GetAll() {
		if !c.Net.Inline {
			c.Stop(packets.ErrServerShuttingDown)
		}
	}
}

type brokerHook struct {
	mqtt.HookBase
	broker   *Broker
	password string
}

func (d *brokerHook) Provides(event byte) bool {
	return event == mqtt.OnConnectAuthenticate || event == mqtt.OnACLCheck || event == mqtt.OnPublish
}

func (d *brokerHook) OnConnectAuthenticate(_ *mqtt.Client, p packets.Packet) bool {
	return string(p.Connect.Password) == d.password
}

func (d *brokerHook) OnACLCheck(_ *mqtt.Client, topic string, _ bool) bool {
	return !strings.HasPrefix(topic, "secret/")
}

func (d *brokerHook) OnPublish(c *mqtt.Client, p packets.Packet) (packets.Packet, error) {
	if !c.Net.Inline {
		d.broker.mu.Lock()
		defer d.broker.mu.Unlock()
		heard := p.TopicName + " " + string(p.Payload)
		if p.FixedHeader.Retain {
			heard += " retained"
		}
		d.broker.heard = append(d.broker.heard, heard)
	}
	return p, nil
}
