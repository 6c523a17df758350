package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
)

const (
	connectTimeout = 3 * time.Second
	closeTimeout   = 500 * time.Millisecond
)

var (
	errNoAnswer = errors.New("no answer in time")
	errClosed   = errors.New("closed")
)

// A protocol is MQTT or NATS, on one connection. One goroutine calls its methods,
// which return when the socket is severed.
type protocol interface {
	subscribe(ctx context.Context, filter string) error
	// publish may keep a small message back until flush.
	publish(Message) error
	flush() error
	ping() error
	// leave says goodbye, and waits until the broker has taken what was sent.
	leave()
	// close returns when no more messages will be handled.
	close()
}

// A connection is a link's time with one broker.
type connection struct {
	protocol
	socket *socket
	name   string     // its URL, fit for logs
	lost   chan error // why the broker's side ended

	echoed atomic.Bool   // the probe has come back: see share.go
	echo   chan struct{} // signalled at that moment

	unanswered largestMessage
}

func (l *Link) connect(ctx context.Context, u *url.URL) (*connection, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	c := &connection{socket: newSocket(l.dial), name: Redact(u.String()), lost: make(chan error, 1), echo: make(chan struct{}, 1)}
	inTime := context.AfterFunc(ctx, c.socket.sever)
	greet := l.greetMQTT
	if isNATS(u) {
		greet = l.greetNATS
	}
	err := greet(ctx, c, u)
	for _, filter := range l.session.Filters {
		if err == nil {
			err = c.subscribe(ctx, filter)
		}
	}
	if !inTime() && !isDialError(err) {
		err = errNoAnswer
	}
	if err != nil {
		c.end()
		return nil, classify(err)
	}
	return c, nil
}

func isDialError(err error) bool {
	failure, ok := errors.AsType[*net.OpError](err)
	return ok && failure.Op == "dial"
}

// classify marks a failed TLS handshake as a refusal.
func classify(err error) error {
	alert, _ := errors.AsType[*net.OpError](err)
	if errors.As(err, new(*tls.CertificateVerificationError)) || (alert != nil && alert.Op == "remote error") {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return err
}

func (c *connection) end() {
	c.socket.sever()
	if c.protocol != nil {
		c.close()
	}
}

// fail ends the connection from the side that reads.
func (c *connection) fail(err error) {
	select {
	case c.lost <- err:
	default:
	}
	c.socket.sever()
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

// serve does all of a connection's writing, until that fails or ctx ends.
func (l *Link) serve(ctx context.Context, c *connection) (err error) {
	defer c.end()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(closeTimeout, c.socket.sever) })()
	pulses := time.NewTicker(l.config.stretch(pulse))
	defer pulses.Stop()
	dog := watchdog{pingAfter: l.config.stretch(pingAfter), pingTimeout: l.config.stretch(pingTimeout)}
	for err == nil {
		select {
		case <-l.outbox.ready:
			_, err = l.sendNext(c)
		case <-pulses.C:
			err = dog.check(c)
		case <-c.echo:
			err = l.unshare(ctx, c)
		case err = <-c.lost:
		case <-ctx.Done():
			for more := true; more && err == nil; {
				more, err = l.sendNext(c)
			}
			c.leave()
			return errClosed
		}
	}
	select {
	case err = <-c.lost: // which is then why a write failed
	default:
	}
	return fmt.Errorf("connection lost: %w", err)
}

// sendNext reports whether there was a message to send.
func (l *Link) sendNext(c *connection) (bool, error) {
	m, ok := l.outbox.take()
	if !ok {
		return false, c.flush()
	}
	c.unanswered.note(len(m.Payload), c.socket)
	err := c.publish(m.Message)
	if errors.Is(err, errOverLimit) {
		l.outbox.countDropped()
		err = nil
	}
	if rest := l.outbox.sent(); rest > 0 {
		l.config.Log.Warn("a large message made others late, so its topic must pause; the link to the broker is too slow for it",
			"topic", m.Topic, "bytes", len(m.Payload), "pause", rest.Round(time.Millisecond))
	}
	if err == nil && l.outbox.load().Waiting == 0 {
		err = c.flush()
	}
	return true, err
}
