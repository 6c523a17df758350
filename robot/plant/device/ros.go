package device

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"

	"github.com/veriloop/veriloop/robot/plant/internal/loose"
)

// rosbridge drops a subscription to a topic whose type it cannot find out yet. So
// a topic that gives nothing is subscribed to again, at this interval.
const resubscribeInterval = time.Second

// A bridgeMessage is any operation of the rosbridge protocol, version 2.
type bridgeMessage struct {
	Op          string            `json:"op"`
	ID          string            `json:"id,omitempty"`
	Topic       string            `json:"topic,omitempty"`
	Type        string            `json:"type,omitempty"`
	QueueLength int               `json:"queue_length,omitempty"`
	Level       string            `json:"level,omitempty"`
	Service     string            `json:"service,omitempty"`
	Args        map[string]string `json:"args,omitempty"`
	Values      json.RawMessage   `json:"values,omitempty"`
	Msg         json.RawMessage   `json:"msg,omitempty"`
}

// rosType returns the form of a type's name that the bridges of ROS 1 and 2 both take.
func rosType(name string) string { return strings.Replace(name, "/msg/", "/", 1) }

type rosBus struct {
	config     Config
	mailbox    *mailbox
	bridge     *bridge // nil while there is no connection
	subscribed time.Time
	calls      int
	headers    map[string]bool // whether each type has one, as far as that has been asked
}

// A bridge is one connection.
type bridge struct {
	conn       *websocket.Conn
	advertised bool
	responses  chan bridgeMessage // to calls of services
	ended      chan struct{}
	complaint  atomic.Pointer[string] // the latest error of a publication
}

func newROS(c Config) (bus, error) {
	u, err := url.Parse(c.Address)
	if err != nil || (u.Scheme != "ws" && u.Scheme != "wss") || u.Hostname() == "" || u.User != nil {
		return nil, errors.New("the address of a bridge is ws://HOST:PORT or wss://HOST:PORT, with no credentials")
	}
	if err := c.Login.check(u); err != nil {
		return nil, err
	}
	named := map[string]string{}
	for _, s := range c.signals() {
		if other := named[s.Topic]; other != "" && s.Message != "" && rosType(s.Message) != other {
			return nil, fmt.Errorf("%s cannot be both a %s and a %s", s.Topic, other, rosType(s.Message))
		}
		if s.Message != "" {
			named[s.Topic] = rosType(s.Message)
		}
	}
	box, err := newMailbox(c)
	return &rosBus{config: c, mailbox: box, headers: map[string]bool{}}, err
}

func (b *rosBus) connect() error {
	if b.bridge != nil {
		select {
		case <-b.bridge.ended:
			b.close()
		default:
			return nil
		}
	}
	tls, err := b.config.Login.tls()
	if err != nil {
		return err
	}
	began := time.Now()
	ctx, cancel := context.WithTimeout(context.Background(), b.config.timeout())
	defer cancel()
	conn, _, err := (&websocket.Dialer{TLSClientConfig: tls}).DialContext(ctx, b.config.Address, nil) //nolint:bodyclose // the library needs no Close
	if err != nil {
		return plain(err)
	}
	b.bridge = &bridge{conn: conn, responses: make(chan bridgeMessage, 16), ended: make(chan struct{})}
	go b.bridge.listen(b.mailbox)
	if err := b.subscribe(b.config.sensed()); err != nil {
		return err
	}
	// The operator may have taken the machine while there was no connection.
	b.mailbox.await(b.config.having(manual), began, b.config.timeout()/4)
	return nil
}

func (c *bridge) listen(box *mailbox) {
	defer close(c.ended)
	c.conn.SetReadLimit(maxMessage)
	for {
		_, data, err := c.conn.ReadMessage()
		if err != nil {
			return
		}
		if !json.Valid(data) {
			data = loose.JSON(data)
		}
		var m bridgeMessage
		switch {
		case json.Unmarshal(data, &m) != nil:
		case m.Op == "publish":
			box.deliver(m.Topic, m.Msg, false)
		case m.Op == "service_response":
			select {
			case c.responses <- m:
			default: // nobody has asked for so many
			}
		case m.Op == "status" && m.Level == "error" && !strings.HasPrefix(m.ID, "subscribe"):
			c.complaint.Store(new(string(m.Msg)))
		}
	}
}

func (b *rosBus) send(m bridgeMessage) error {
	m.ID = cmp.Or(m.ID, m.Op+":"+m.Topic) // the same id again replaces, and adds nothing
	conn := b.bridge.conn
	_ = conn.SetWriteDeadline(time.Now().Add(b.config.timeout())) // it cannot fail
	err := conn.WriteJSON(m)
	if err != nil {
		b.close()
	}
	return plain(err)
}

// sendEach sends m once for each topic of the signals, with its type if a point gives it.
func (b *rosBus) sendEach(m bridgeMessage, signals []signal) error {
	all := b.config.signals()
	for i, s := range signals {
		if slices.ContainsFunc(signals[:i], func(earlier signal) bool { return earlier.Topic == s.Topic }) {
			continue
		}
		m.Topic, m.Type = s.Topic, ""
		if m.Op == "subscribe" {
			m.QueueLength = b.queueLength(s.Topic)
		}
		if j := slices.IndexFunc(all, func(other signal) bool { return other.Topic == s.Topic && other.Message != "" }); j >= 0 {
			m.Type = rosType(all[j].Message)
		}
		if err := b.send(m); err != nil {
			return err
		}
	}
	return nil
}

func (b *rosBus) subscribe(signals []signal) error {
	b.subscribed = time.Now()
	return b.sendEach(bridgeMessage{Op: "subscribe"}, signals)
}

// queueLength lets the bridge drop all but the latest message, unless several publishers
// may share the topic: one of them could then lose every time.
func (b *rosBus) queueLength(topic string) int {
	if slices.ContainsFunc(b.config.sensed(), func(s signal) bool { return s.Topic == topic && s.Name != "" }) {
		return 10
	}
	return 1
}

func (b *rosBus) close() {
	if b.bridge != nil {
		_ = b.bridge.conn.Close() // confirm is what tells whether all has arrived
		<-b.bridge.ended
		b.bridge = nil
	}
}

func (b *rosBus) await(ctx context.Context, signals []signal, limit time.Duration) {
	for end := time.Now().Add(limit); time.Now().Before(end) && b.connect() == nil; { // read says why not
		if b.mailbox.await(signals, time.Time{}, min(resubscribeInterval, time.Until(end))) {
			return
		}
		b.read(ctx, signals) // which subscribes again
	}
}

func (b *rosBus) read(_ context.Context, signals []signal) []reading {
	broken := b.connect()
	readings := b.mailbox.read(signals, broken)
	var silent []signal
	for i, r := range readings {
		if r.err != nil && !errors.Is(r.err, errNoNumber) {
			silent = append(silent, signals[i])
		}
	}
	if broken == nil && silent != nil && time.Since(b.subscribed) >= resubscribeInterval {
		_ = b.subscribe(silent) // the next call connects again
	}
	return readings
}

func (*rosBus) pausing() bool { return false }

func (b *rosBus) write(_ context.Context, points []Point, raw []float64) []error {
	return slices.Repeat([]error{b.publish(points, raw)}, len(points))
}

func (b *rosBus) publish(points []Point, raw []float64) error {
	messages, err := compose(points, raw)
	if err != nil {
		return err
	}
	if err := b.connect(); err != nil {
		return err
	}
	for i, m := range messages {
		point := points[slices.IndexFunc(points, func(p Point) bool { return p.Topic == m.topic })]
		if b.hasHeader(rosType(point.Message)) {
			messages[i].payload = withHeader(m.payload)
		}
	}
	if b.bridge == nil {
		return errSilentBridge
	}
	if !b.bridge.advertised {
		b.bridge.advertised = true
		if err := b.sendEach(bridgeMessage{Op: "advertise"}, b.config.having(input, heartbeat)); err != nil {
			return err
		}
	}
	for _, m := range messages {
		if err := b.send(bridgeMessage{Op: "publish", Topic: m.topic, Msg: m.payload}); err != nil {
			return err
		}
	}
	return b.bridge.complained()
}

func (c *bridge) complained() error {
	if complaint := c.complaint.Swap(nil); complaint != nil {
		return fmt.Errorf("the bridge has %w a message: %.200s", ErrRefused, *complaint)
	}
	return nil
}
