package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	connectTimeout = 3 * time.Second
	keepAlive      = 6 * time.Second
	pingTimeout    = 3 * time.Second
	writeTimeout   = 10 * time.Second
	closeTimeout   = 300 * time.Millisecond
)

var errNoAnswer = errors.New("no MQTT answer in time")

// A connection is one paho client, used once. paho's own reconnection does not
// subscribe again, and reports success for what it drops meanwhile.
type connection struct {
	*stream
	client mqtt.Client
	socket net.Conn
	lost   chan error
	echoed atomic.Bool   // the probe has come back: see share.go
	echo   chan struct{} // signalled at that moment
}

func (l *Link) connect(ctx context.Context) (*connection, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	conn, socket, err := l.dial(ctx)
	if err != nil {
		return nil, classify(err)
	}
	c := &connection{socket: socket, lost: make(chan error, 1), echo: make(chan struct{}, 1)}
	c.stream = newStream(conn, func(m Message) { l.receive(c, m) })
	c.client = mqtt.NewClient(l.options(c))
	stop := context.AfterFunc(ctx, c.sever)
	if t := c.client.Connect(); t.Wait() && t.Error() != nil {
		err = t.Error()
	} else {
		err = c.subscribe(ctx, l.session.Filters)
	}
	if !stop() {
		err = errNoAnswer
	}
	if err != nil {
		c.sever()
		return nil, classify(err)
	}
	return c, nil
}

func (l *Link) options(c *connection) *mqtt.ClientOptions {
	o := mqtt.NewClientOptions().AddBroker(l.name).
		SetClientID(l.config.ClientID).SetUsername(l.config.Username).SetPassword(l.config.Password).
		SetProtocolVersion(4).SetCleanSession(true).SetAutoReconnect(false).
		SetKeepAlive(keepAlive).SetPingTimeout(pingTimeout).
		SetLogger(slog.New(slog.DiscardHandler)).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return c, nil }).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { c.lost <- err })
	if w := l.session.Will; w != nil {
		o.SetBinaryWill(w.Topic, w.Payload, 0, w.Retained)
	}
	return o
}

func (l *Link) receive(c *connection, m Message) {
	if strings.HasPrefix(m.Topic, sharePrefix) {
		if !c.echoed.Swap(true) {
			c.echo <- struct{}{}
		}
	} else if l.session.Handle != nil {
		l.session.Handle(m)
	}
}

func (c *connection) subscribe(ctx context.Context, filters []string) error {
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
	refusals := []error{
		packets.ErrorRefusedBadProtocolVersion, packets.ErrorRefusedIDRejected,
		packets.ErrorRefusedBadUsernameOrPassword, packets.ErrorRefusedNotAuthorised,
	}
	if slices.ContainsFunc(refusals, func(r error) bool { return errors.Is(err, r) }) ||
		errors.As(err, new(*tls.CertificateVerificationError)) || (alert != nil && alert.Op == "remote error") {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return err
}

// serve publishes from the outbox until the connection fails or ctx ends.
func (l *Link) serve(ctx context.Context, c *connection) error {
	defer c.sever()
	pumping, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	pumped := make(chan error, 1)
	go func() { pumped <- c.pump(pumping, ctx.Done(), l.outbox) }()
	for {
		select {
		case <-c.echo:
			if err := l.unshare(ctx, c); err != nil {
				return err
			}
			continue
		case err := <-c.lost:
			return fmt.Errorf("connection lost: %w", err)
		case err := <-pumped:
			if err != nil {
				return fmt.Errorf("connection lost: %w", err)
			}
		case <-ctx.Done():
			select {
			case <-pumped: //nolint:errcheck // the link is closing either way
			case <-time.After(closeTimeout):
			}
		}
		c.client.Disconnect(uint(closeTimeout.Milliseconds()))
		return errors.New("closed")
	}
}

// pump has a goroutine to itself, because a write can block for long.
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
			if err := c.publish(m); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *connection) sever() { _ = c.socket.Close() }

// Close is for paho.
func (c *connection) Close() error { return c.socket.Close() }
