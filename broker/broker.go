// Package broker embeds the Mochi MQTT server, with listeners, identities and
// one default-deny set of access rules. It trusts no client.
//
// Robots do not rely on it for integrity or secrecy. Its rules keep one client
// from stopping or starving another.
//
// Call [New], then [Broker.Start].
package broker

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	mqtt "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/packets"
	"golang.org/x/time/rate"

	"github.com/veriloop/veriloop/shared/wire"
)

// ErrOpenToNetwork is wrapped when anonymous access would reach past loopback.
var ErrOpenToNetwork = errors.New("anonymous access is for loopback only")

// Access says who may connect.
type Access int

// Anonymous clients may use every topic.
const (
	IdentifiedOnly Access = iota
	AnonymousOnLoopback
	AnonymousFromNetwork
)

// Limits bound what clients can take. Zero selects the default.
type Limits struct {
	Connections    int           // 2048
	PacketBytes    int           // and at most: a 4 MiB message with its topic
	BytesPerSecond int           // published by a robot's connection: 64 MiB
	ConnectTimeout time.Duration // from accepting to authenticating: 5 s
}

const maxPacketBytes = wire.MaxMessage + 1024

// Config describes a Broker.
type Config struct {
	// Listeners are HOST:PORT, after tcp:// (the default), ssl://, ws:// or
	// wss://. Port 0 picks a free one.
	Listeners []string
	// TLS serves ssl:// and wss://. With ClientCAs, clients may prove their
	// identity by certificate.
	TLS        *tls.Config
	Access     Access
	Identities []Identity
	// Refresh, if set, may call [Broker.SetIdentities] before a client is refused
	// for its credentials, so that one just added gets in. Calls may overlap,
	// and come about ten times a second at most.
	Refresh func(*Broker)
	// Origins lists the web pages, such as https://example.org, whose scripts
	// may open a WebSocket.
	Origins []string
	Limits  Limits
	Log     *slog.Logger // nil is silent
}

// Stats counts what a Broker has done.
type Stats struct {
	Clients                  int64 // connected now
	Received, Sent           int64 // messages
	Dropped                  int64 // messages to subscribers that did not keep up
	Rejected                 int64 // connections
	Denied                   int64 // publications and subscriptions
	BytesReceived, BytesSent int64
	Takeovers                int64 // connections replaced by another with the same client id
}

// A Broker is an MQTT server.
type Broker struct {
	config    Config
	log       *slog.Logger
	server    *mqtt.Server
	endpoints []*endpoint
	directory directory
	clientIDs clientIDs
	router    router
	hooks     []mqtt.Hook // besides the guard
	refreshes *rate.Limiter
	running   sync.WaitGroup
	closeOnce sync.Once

	mu        sync.Mutex
	listeners []io.Closer
	sockets   map[*socket]struct{} // nil once closed

	rejected, denied, dropped, takeovers atomic.Int64
}

// New checks the configuration. It does not listen yet.
func New(c Config) (*Broker, error) {
	l := &c.Limits
	if min(l.Connections, l.PacketBytes, l.BytesPerSecond) < 0 || l.ConnectTimeout < 0 || l.PacketBytes > maxPacketBytes {
		return nil, fmt.Errorf("limits must be positive, and a packet at most %d bytes", maxPacketBytes)
	}
	*l = Limits{
		cmp.Or(l.Connections, 2048), cmp.Or(l.PacketBytes, maxPacketBytes),
		cmp.Or(l.BytesPerSecond, 64<<20), cmp.Or(l.ConnectTimeout, 5*time.Second),
	}
	silent := slog.New(slog.DiscardHandler)
	b := &Broker{config: c, log: cmp.Or(c.Log, silent), refreshes: rate.NewLimiter(10, 10), sockets: map[*socket]struct{}{}}
	if len(c.Listeners) == 0 {
		return nil, errors.New("a broker needs a listener")
	}
	for _, text := range c.Listeners {
		e, err := c.parseEndpoint(text)
		if err != nil {
			return nil, err
		}
		b.endpoints = append(b.endpoints, e)
	}
	if err := b.SetIdentities(c.Identities); err != nil {
		return nil, err
	}

	limits := mqtt.NewDefaultServerCapabilities()
	limits.MaximumPacketSize = uint32(l.PacketBytes)
	limits.MaximumClientWritesPending = 1024 // only until a session's sender takes them
	limits.MaximumMessageExpiryInterval = 0  // a tamper alarm stays retained
	limits.MaximumSessionExpiryInterval = 0
	limits.TopicAliasMaximum = 0
	// With properties, a PUBACK would also get a reason code that MQTT does not allow.
	limits.Compatibilities.NoInheritedPropertiesOnAck = true
	// Mochi's own log quotes whole packets, at a rate that peers choose.
	b.server = mqtt.New(&mqtt.Options{
		Capabilities: limits, InlineClient: true, Logger: silent,
		SysTopicResendInterval: 10, ClientNetReadBufferSize: 2 << 10,
		ClientNetWriteBufferSize: 1, // so that each Write is one packet
	})
	return b, b.server.AddHook(&guard{broker: b}, nil)
}

// AddHook adds a Mochi hook before Start. It must leave authentication and access
// checks alone: in Mochi, any hook's "allow" wins.
//
// With a hook, every message takes the slower way through Mochi. A hook may spare
// some that, with a method Ignores(topic string) bool.
func (b *Broker) AddHook(h mqtt.Hook) error {
	if h.Provides(mqtt.OnACLCheck) || h.Provides(mqtt.OnConnectAuthenticate) {
		return fmt.Errorf("the hook %s would override the access rules", h.ID())
	}
	b.hooks = append(b.hooks, h)
	return b.server.AddHook(h, nil)
}

// Start opens every listener, or none.
func (b *Broker) Start() error {
	for _, e := range b.endpoints {
		if err := b.bind(e); err != nil {
			b.Close()
			return err
		}
	}
	if err := b.server.Serve(); err != nil {
		b.Close()
		return err
	}
	for _, e := range b.endpoints {
		b.running.Go(func() { b.serve(e) })
	}
	return nil
}

// URLs returns where the started broker listens, in the order of Listeners.
func (b *Broker) URLs() []string {
	var urls []string
	for _, e := range b.endpoints {
		urls = append(urls, e.scheme+"://"+e.address.String())
	}
	return urls
}

// Publish sends a message from inside the broker.
func (b *Broker) Publish(topic string, payload []byte) error {
	return b.server.Publish(topic, payload, false, 0)
}

// Stats returns the counts since Start.
func (b *Broker) Stats() Stats {
	i, r := b.server.Info.Clone(), &b.router
	return Stats{
		Clients: i.ClientsConnected, Received: i.MessagesReceived + r.received.Load(), Sent: i.MessagesSent + r.sent.Load(),
		BytesReceived: i.BytesReceived + r.bytesReceived.Load(), BytesSent: i.BytesSent + r.bytesSent.Load(),
		Dropped: i.MessagesDropped + b.dropped.Load(), Rejected: b.rejected.Load(), Denied: b.denied.Load(), Takeovers: b.takeovers.Load(),
	}
}

// Close cuts every connection and waits for its goroutines. It may be called
// more than once.
func (b *Broker) Close() {
	b.closeOnce.Do(func() {
		b.mu.Lock()
		listeners, sockets := b.listeners, b.sockets
		b.sockets = nil
		b.mu.Unlock()
		for _, l := range listeners {
			_ = l.Close()
		}
		sessions := b.clientIDs.all()
		for _, s := range sessions {
			s.disconnect(packets.ErrServerShuttingDown)
		}
		for _, s := range sessions {
			<-s.socket.closed.Done()
		}
		for s := range sockets {
			_ = s.Close()
		}
		b.running.Wait()
		_ = b.server.Close() // always nil
	})
}
