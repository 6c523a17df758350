// Package link is an MQTT connection fit for a control loop. It connects in the
// background and keeps reconnecting, subscribes anew each time, and never makes
// a publisher wait. Messages are QoS 0 in a clean session, so nothing stale is
// kept for later. An MQTT broker is not trusted: whatever it sends, and however
// little it reads, a link holds a few incoming messages and 32 MiB of outgoing ones.
//
// A worker's link may speak NATS instead, with the same topics and filters.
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
	"sync/atomic"
	"time"
)

const (
	// While nothing listens, the pause between attempts grows from the first to
	// the second.
	minBackoff, maxBackoff = 50 * time.Millisecond, 600 * time.Millisecond
	// connectInterval is the least time between two attempts that reach a broker.
	// Hosted brokers throttle a client that comes more often.
	connectInterval = time.Second
)

// ErrRefused is wrapped by errors that trying again will not cure: rejected
// credentials, client id or protocol, an untrusted certificate or a denied
// subscription.
var ErrRefused = errors.New("refused")

// Config says where and as whom to connect.
type Config struct {
	// URL begins with tcp://, ssl://, ws:// or wss://; or with nats://, which uses TLS
	// if that is set or the server asks, or nats+tls://. It may list the nodes of one
	// cluster, with commas between them: the link moves on when one fails.
	URL                string
	ClientID           string
	Username, Password string
	TLS                *tls.Config  // nil trusts the system's roots
	Log                *slog.Logger // nil is silent
	// Patient makes an MQTT link wait ten times as long before it takes a silent broker for
	// dead. It is for a broker in the same process, which is silent only when that is busy.
	Patient bool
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
	// subscriptions, $share/GROUP/FILTER becomes FILTER. Under NATS, GROUP is a queue group.
	Filters []string
	Handle  func(Message) // called in order; it must not block
	Will    *Message
	// Connected, if set, is called each time the link comes up. It must not block.
	Connected func()
}

// A Link is a connection that heals itself. It is safe for concurrent use.
type Link struct {
	config  Config
	session Session
	urls    []*url.URL
	dial    dialFunc
	outbox  *outbox
	cancel  context.CancelFunc
	done    chan struct{}

	maxPayload atomic.Int64

	// For maintain alone:
	probe   string // see share.go
	cutOffs cutOffs

	mu      sync.Mutex
	err     error         // why the link is down, or nil
	changed chan struct{} // closed and replaced when err is set
	trouble error         // see cutoff.go
}

// Open checks the configuration and starts connecting.
func Open(c Config, s Session) (*Link, error) { return open(c, s, new(net.Dialer).DialContext) }

func open(c Config, s Session, dial dialFunc) (*Link, error) {
	urls, err := ParseURLs(c.URL)
	if err != nil {
		return nil, err
	}
	if c.Log == nil {
		c.Log = slog.New(slog.DiscardHandler)
	}
	ctx, cancel := context.WithCancel(context.Background())
	l := &Link{config: c, session: s, urls: urls, dial: dial, outbox: newOutbox(), cancel: cancel, done: make(chan struct{}), changed: make(chan struct{})}
	if !isNATS(urls[0]) {
		_, l.probe = unshared(s.Filters)
	}
	l.setErr(urls[0], errors.New("no answer yet"))
	go l.maintain(ctx)
	return l, nil
}

// A node is what a link remembers of one address.
type node struct {
	notBefore time.Time // the next attempt
	backoff   time.Duration
	reported  string // the last error in the log
}

func (l *Link) maintain(ctx context.Context) {
	defer close(l.done)
	nodes := make([]node, len(l.urls))
	for i := 0; ; i = (i + 1) % len(nodes) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Until(nodes[i].notBefore)):
			l.visit(ctx, l.urls[i], &nodes[i])
		}
	}
}

// visit connects to one node, and returns when that has failed or ended.
func (l *Link) visit(ctx context.Context, u *url.URL, n *node) {
	c, err := l.connect(ctx, u)
	reached := time.Now()
	if err == nil {
		n.reported = ""
		err = l.use(ctx, c)
	}
	l.setErr(u, err)
	if ctx.Err() == nil && err.Error() != n.reported {
		n.reported = err.Error()
		l.config.Log.Warn("no link to the broker; trying again", "broker", Redact(u.String()), "error", err)
	}
	n.notBefore = time.Now().Add(n.pause(!isDialError(err), time.Since(reached)))
}

// pause returns how long to wait after a visit that lasted so long, or found nothing
// listening. The pauses vary, because a fleet should not return in step.
func (n *node) pause(listening bool, lasted time.Duration) time.Duration {
	if listening {
		n.backoff = 0
		return max(connectInterval-lasted, 0) + rand.N(minBackoff)
	}
	n.backoff = min(2*max(n.backoff, minBackoff), maxBackoff)
	return n.backoff/2 + rand.N(n.backoff/2)
}

// use keeps the link up on c for as long as that lasts, and returns why it ended.
func (l *Link) use(ctx context.Context, c *connection) error {
	l.outbox.setOpen(true)
	if l.probe != "" {
		l.Publish(Message{Topic: l.probe})
	}
	if l.session.Connected != nil {
		l.session.Connected()
	}
	l.setErr(nil, nil)
	l.config.Log.Info("connected", "broker", c.name, "client", l.config.ClientID)
	began := time.Now()
	err := l.serve(ctx, c)
	l.outbox.setOpen(false)
	return l.explain(err, c, time.Since(began))
}

func (l *Link) setErr(u *url.URL, err error) {
	if err != nil {
		err = fmt.Errorf("broker %s: %w", Redact(u.String()), err)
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
// same topic. While the link is down, only retained messages are kept. Topics
// share the connection by bytes, so a small message may pass a large one.
func (l *Link) Publish(m Message) { l.outbox.put(outgoing{Message: m}) }

// Give is Publish for a payload that nothing else refers to. Its memory is used
// again for later messages.
func (l *Link) Give(m Message) { l.outbox.put(outgoing{Message: m, given: true}) }

// A Load says how well a link keeps up with what is published.
type Load struct {
	Waiting int    // bytes that are queued or being written
	Dropped uint64 // messages since Open that were replaced, or could not be sent
}

// Load returns the link's load now.
func (l *Link) Load() Load { return l.outbox.load() }

// MaxPayload returns the size of the largest message that the broker takes, or 0 if it
// has not said. Only NATS says so.
func (l *Link) MaxPayload() int { return int(l.maxPayload.Load()) }

// Close sends what is queued, if that is quick, and disconnects without the
// will. It returns within a second.
func (l *Link) Close() {
	l.cancel()
	<-l.done
}
