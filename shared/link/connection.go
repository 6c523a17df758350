package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/veriloop/veriloop/shared/wire"
)

const (
	connectTimeout = 3 * time.Second
	keepAlive      = 6 * time.Second
	pingTimeout    = 3 * time.Second
	writeTimeout   = 10 * time.Second
	closeTimeout   = 300 * time.Millisecond

	// maxPacket is above any broker's cap that we set, as paho disconnects past it.
	maxPacket = 2 * wire.MaxMessage
)

// A connection is one paho client, used once. paho's own reconnection does not
// subscribe again, and reports success for what it drops meanwhile.
type connection struct {
	client mqtt.Client
	conn   net.Conn
	lost   chan error
}

func (l *Link) connect(ctx context.Context) (*connection, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	conn, err := l.dial(ctx)
	if err != nil {
		return nil, classify(err)
	}
	c := &connection{conn: transport{conn}, lost: make(chan error, 1)}
	c.client = mqtt.NewClient(l.options(c))
	stop := context.AfterFunc(ctx, c.sever)
	if err = c.handshake(ctx, l.session.Filters); !stop() {
		err = errors.New("no MQTT answer in time")
	}
	if err != nil {
		c.sever()
		return nil, classify(err)
	}
	return c, nil
}

func (l *Link) options(c *connection) *mqtt.ClientOptions {
	o := mqtt.NewClientOptions().AddBroker(l.url.String()).
		SetClientID(l.config.ClientID).SetUsername(l.config.Username).SetPassword(l.config.Password).
		SetProtocolVersion(4).SetCleanSession(true).SetAutoReconnect(false).
		SetKeepAlive(keepAlive).SetPingTimeout(pingTimeout).SetWriteTimeout(writeTimeout).
		SetMaxIncomingPacketSize(maxPacket).SetLogger(slog.New(slog.DiscardHandler)).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return c.conn, nil }).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { c.lost <- err }).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) {
			if l.session.Handle != nil {
				l.session.Handle(Message{m.Topic(), m.Payload(), m.Retained()})
			}
		})
	if w := l.session.Will; w != nil {
		o.SetBinaryWill(w.Topic, w.Payload, 0, w.Retained)
	}
	return o
}

func (c *connection) handshake(ctx context.Context, filters []string) error {
	if t := c.client.Connect(); t.Wait() && t.Error() != nil {
		return t.Error()
	}
	for _, filter := range filters {
		t := c.client.Subscribe(filter, 0, nil)
		if err := await(ctx, t); err != nil {
			return err
		}
		// paho reports a denied subscription as a success.
		if s, ok := t.(*mqtt.SubscribeToken); ok {
			for _, code := range s.Result() {
				if code > 2 {
					return fmt.Errorf("%w the subscription to %s", ErrRefused, filter)
				}
			}
		}
	}
	return nil
}

func await(ctx context.Context, t mqtt.Token) error {
	select {
	case <-t.Done():
		return t.Error()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func classify(err error) error {
	alert, _ := errors.AsType[*net.OpError](err)
	if errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) || errors.Is(err, packets.ErrorRefusedNotAuthorised) ||
		errors.As(err, new(*tls.CertificateVerificationError)) || (alert != nil && alert.Op == "remote error") {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return err
}

// serve publishes from the outbox until the connection fails or ctx ends.
func (c *connection) serve(ctx context.Context, o *outbox) error {
	defer c.sever()
	pumping, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	var pumpErr error
	pumped := make(chan struct{})
	go func() {
		defer close(pumped)
		pumpErr = c.pump(pumping, ctx.Done(), o)
	}()
	select {
	case err := <-c.lost:
		return fmt.Errorf("connection lost: %w", err)
	case <-pumped:
		if pumpErr != nil {
			return fmt.Errorf("connection lost: %w", pumpErr)
		}
	case <-ctx.Done():
		select {
		case <-pumped:
		case <-time.After(closeTimeout):
		}
	}
	c.client.Disconnect(uint(closeTimeout.Milliseconds()))
	return errors.New("closed")
}

// pump has a goroutine to itself, because paho's Publish can block for long.
// Once closing is closed, it empties the outbox and returns.
func (c *connection) pump(ctx context.Context, closing <-chan struct{}, o *outbox) error {
	for last := false; !last; {
		select {
		case <-o.ready:
		case <-closing:
			last = true
		case <-ctx.Done():
			return ctx.Err()
		}
		for m, ok := o.take(); ok; m, ok = o.take() {
			if err := await(ctx, c.client.Publish(m.Topic, 0, m.Retained, m.Payload)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *connection) sever() { _ = c.conn.Close() }

// A transport is a connection that closes at once, and that paho sees closing.
type transport struct{ net.Conn }

// Close skips TLS's farewell, which can block.
func (t transport) Close() error {
	if secure, ok := t.Conn.(*tls.Conn); ok {
		return secure.NetConn().Close()
	}
	return t.Conn.Close()
}

// Read hides net.ErrClosed, after which paho would leave its goroutines running.
func (t transport) Read(p []byte) (int, error) {
	n, err := t.Conn.Read(p)
	if errors.Is(err, net.ErrClosed) {
		err = io.EOF
	}
	return n, err
}
