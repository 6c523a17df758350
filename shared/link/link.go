// Package link is an MQTT connection fit for a control loop. It connects in the
// background and keeps reconnecting, subscribes anew each time, and never makes
// a publisher wait. Messages are QoS 0 in a clean session, so nothing stale is
// kept for later. The broker is not trusted.
//
// Start with [Open].
package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/url"
	"sync"
	"time"
)

// The pause between attempts to connect grows from the first to the second.
const minBackoff, maxBackoff = 50 * time.Millisecond, 600 * time.Millisecond

// ErrRefused is wrapped by errors that trying again will not cure: rejected
// credentials, an untrusted certificate or a denied subscription.
var ErrRefused = errors.New("refused")

// Config says where and as whom to connect.
type Config struct {
	URL                string // tcp://, ssl://, ws:// or wss://
	ClientID           string
	Username, Password string
	TLS                *tls.Config  // nil trusts the system's roots
	Log                *slog.Logger // nil is silent
}

// A Message is an MQTT publication.
type Message struct {
	Topic    string
	Payload  []byte
	Retained bool
}

// A Session is what a Link sets up at each connection.
type Session struct {
	Filters []string
	Handle  func(Message) // called in order; it must not block
	Will    *Message
}

// A Link is a connection that heals itself. It is safe for concurrent use.
type Link struct {
	config  Config
	session Session
	url     *url.URL
	outbox  *outbox
	cancel  context.CancelFunc
	done    chan struct{}

	mu      sync.Mutex
	err     error         // why the link is down, or nil
	changed chan struct{} // closed and replaced when err is set
}

// Open checks the configuration and starts connecting.
func Open(c Config, s Session) (*Link, error) {
	u, err := ParseURL(c.URL)
	if err != nil {
		return nil, err
	}
	if c.Log == nil {
		c.Log = slog.New(slog.DiscardHandler)
	}
	ctx, cancel := context.WithCancel(context.Background())
	l := &Link{config: c, session: s, url: u, outbox: newOutbox(), cancel: cancel, done: make(chan struct{}), changed: make(chan struct{})}
	l.setErr(errors.New("no answer yet"))
	go l.maintain(ctx)
	return l, nil
}

func (l *Link) maintain(ctx context.Context) {
	defer close(l.done)
	backoff, reported := minBackoff, ""
	for ctx.Err() == nil {
		began := time.Now()
		c, err := l.connect(ctx)
		if err == nil {
			l.outbox.setOpen(true)
			l.setErr(nil)
			l.config.Log.Info("connected", "broker", l.url.String(), "client", l.config.ClientID)
			err, reported = c.serve(ctx, l.outbox), ""
			l.outbox.setOpen(false)
		}
		l.setErr(err)
		if ctx.Err() == nil && err.Error() != reported {
			reported = err.Error()
			l.config.Log.Warn("no link to the broker; trying again", "broker", l.url.String(), "error", err)
		}
		if backoff = min(2*backoff, maxBackoff); time.Since(began) > connectTimeout {
			backoff = minBackoff
		}
		select {
		case <-ctx.Done():
		case <-time.After(backoff/2 + rand.N(backoff/2)): // a fleet should not return in step
		}
	}
}

func (l *Link) setErr(err error) {
	if err != nil {
		err = fmt.Errorf("broker %s: %w", l.url, err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.err = err
	close(l.changed)
	l.changed = make(chan struct{})
}

func (l *Link) state() (<-chan struct{}, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.changed, l.err
}

// Err returns nil while the link is up, and otherwise why it is down.
func (l *Link) Err() error {
	_, err := l.state()
	return err
}

// Wait returns nil once the link is up and subscribed. If the broker refuses,
// or ctx ends first, it returns why the link is down.
func (l *Link) Wait(ctx context.Context) error {
	for {
		changed, err := l.state()
		if err == nil || errors.Is(err, ErrRefused) {
			return err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return err
		}
	}
}

// Publish queues m and returns at once. It replaces an unsent message on the
// same topic. While the link is down, only retained messages are kept.
func (l *Link) Publish(m Message) { l.outbox.put(m) }

// Close sends what is queued, if that is quick, and disconnects without the
// will. It returns within a second.
func (l *Link) Close() {
	l.cancel()
	<-l.done
}
