// Package link is an MQTT connection fit for a control loop. It connects in the
// background and keeps reconnecting, subscribes anew each time, and never makes
// a publisher wait. Messages are QoS 0 in a clean session, so nothing stale is
// kept for later. The broker is not trusted: whatever it sends, and however
// little it reads, a link holds a few incoming messages and 32 MiB of outgoing ones.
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
	"net"
	"net/url"
	"sync"
	"time"
)

const (
	// While nothing listens, the pause between attempts grows from the first to
	// the second.
	minBackoff, maxBackoff = 50 * time.Millisecond, 600 * time.Millisecond
	// connectInterval is the least time between two attempts that reach a broker.
	// Hosted brokers throttle a client that comes more often.
	connectInterval = time.Second
	// A connection that ends sooner than shortLife was cut off.
	shortLife = 3 * time.Second
)

// ErrRefused is wrapped by errors that trying again will not cure: rejected
// credentials, client id or protocol, an untrusted certificate or a denied
// subscription.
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
	// Filters are subscribed to at QoS 0. If a broker proves to have no shared
	// subscriptions, $share/GROUP/FILTER becomes FILTER.
	Filters []string
	Handle  func(Message) // called in order; it must not block
	Will    *Message
}

// A Link is a connection that heals itself. It is safe for concurrent use.
type Link struct {
	config  Config
	session Session
	url     *url.URL
	name    string // url, fit for logs
	outbox  *outbox
	cancel  context.CancelFunc
	done    chan struct{}

	// For maintain alone:
	probe  string // see share.go
	cutOff int    // connections in a row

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
	l := &Link{config: c, session: s, url: u, name: Redact(u.String()), outbox: newOutbox(), cancel: cancel, done: make(chan struct{}), changed: make(chan struct{})}
	_, l.probe = unshared(s.Filters)
	l.setErr(errors.New("no answer yet"))
	go l.maintain(ctx)
	return l, nil
}

func (l *Link) maintain(ctx context.Context) {
	defer close(l.done)
	backoff, reported := minBackoff, ""
	for ctx.Err() == nil {
		c, err := l.connect(ctx)
		reached := time.Now()
		if err == nil {
			err, reported = l.use(ctx, c), ""
		}
		l.setErr(err)
		if ctx.Err() == nil && err.Error() != reported {
			reported = err.Error()
			l.config.Log.Warn("no link to the broker; trying again", "broker", l.name, "error", err)
		}
		// The pauses vary, because a fleet should not return in step.
		pause := max(time.Until(reached.Add(connectInterval)), 0) + rand.N(minBackoff)
		if failure, ok := errors.AsType[*net.OpError](err); ok && failure.Op == "dial" {
			backoff = min(2*backoff, maxBackoff)
			pause = backoff/2 + rand.N(backoff/2)
		} else {
			backoff = minBackoff
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// use keeps the link up on c for as long as that lasts, and returns why it ended.
func (l *Link) use(ctx context.Context, c *connection) error {
	l.outbox.setOpen(true)
	if l.probe != "" {
		l.Publish(Message{Topic: l.probe})
	}
	l.setErr(nil)
	l.config.Log.Info("connected", "broker", l.name, "client", l.config.ClientID)
	began := time.Now()
	err := l.serve(ctx, c)
	l.outbox.setOpen(false)

	if time.Since(began) > shortLife || ctx.Err() != nil || errors.Is(err, errProtocol) || errors.Is(err, ErrRefused) {
		l.cutOff = 0
		return err
	}
	if !c.echoed.Load() { // some brokers answer a topic that they forbid by closing
		l.probe = ""
	}
	// MQTT 3.1.1 gives no reason for a takeover, but this is how it looks.
	if l.cutOff++; l.cutOff < 2 {
		return err
	}
	l.config.Log.Error("another client seems to use the same id: the broker keeps closing this connection; give each robot and worker an id of its own",
		"client", l.config.ClientID)
	return fmt.Errorf("%w; another client seems to use the same id, %s", err, l.config.ClientID)
}

func (l *Link) setErr(err error) {
	if err != nil {
		err = fmt.Errorf("broker %s: %w", l.name, err)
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
