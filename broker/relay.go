package broker

import (
	"io"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/veriloop/veriloop/internal/traffic"
)

// Mochi copies each message four times, into new memory, which under bgv is a large
// part of a step's cost. So requests and replies go straight from the publisher's
// socket to the subscribers' senders. Mochi still keeps the subscriptions, and
// carries everything else: statuses, QoS above 0, MQTT 5, and what a hook watches.

// maxRoutes bounds the topics whose subscribers are remembered.
const maxRoutes = 1 << 15

// A route is who gets the messages of one topic.
type route struct {
	all    []*session
	groups [][]*session // one of each
	hasV5  bool         // such a subscriber needs other bytes, and is left out
}

// A router remembers routes until a subscription changes.
type router struct {
	mu     sync.RWMutex
	routes map[string]*route

	received, sent, bytesReceived, bytesSent atomic.Int64
}

func (r *router) forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.routes = nil
}

func (b *Broker) routeOf(topic string) *route {
	r := &b.router
	r.mu.RLock()
	known := r.routes[topic]
	r.mu.RUnlock()
	if known != nil {
		return known
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.routes == nil || len(r.routes) >= maxRoutes {
		r.routes = map[string]*route{}
	}
	r.routes[topic] = b.findRoute(topic)
	return r.routes[topic]
}

func (b *Broker) findRoute(topic string) *route {
	r := new(route)
	readers := func(clients []string) (sessions []*session) {
		for _, id := range clients {
			cl, ok := b.server.Clients.Get(id)
			switch {
			case !ok || sessionOf(cl) == nil || !sessionOf(cl).identity.mayRead(topic):
			case sessionOf(cl).isV5:
				r.hasV5 = true
			default:
				sessions = append(sessions, sessionOf(cl))
			}
		}
		return sessions
	}
	subscribers := b.server.Topics.Subscribers(topic)
	r.all = readers(slices.Collect(maps.Keys(subscribers.Subscriptions)))
	for _, members := range subscribers.Shared {
		if group := readers(slices.Sorted(maps.Keys(members))); group != nil {
			r.groups = append(r.groups, group)
		}
	}
	return r
}

// A selectiveHook is a hook that has no use for the messages of some topics.
type selectiveHook interface{ Ignores(topic string) bool }

func (b *Broker) mayRelay(topic string) bool {
	for _, h := range b.hooks {
		if selective, ok := h.(selectiveHook); !ok || !selective.Ignores(topic) {
			return false
		}
	}
	return !b.routeOf(topic).hasV5
}

// relay reads the next packet, which is relayable, and hands it to its subscribers.
func (s *session) relay(topic string, h traffic.Header) error {
	p := newPacket(traffic.Buffer(h.Length + h.Body))
	p.relayed = true
	defer p.release()
	if _, err := io.ReadFull(s.in, p.data); err != nil {
		return err
	}
	b := s.socket.broker
	b.router.received.Add(1)
	b.router.bytesReceived.Add(int64(len(p.data)))
	if !s.throttle(topic, h.Body) {
		return nil
	}
	r, turn := b.routeOf(topic), s.nextTurn(topic)
	chosen := append(make([]*session, 0, 4), r.all...)
	for _, group := range r.groups {
		if member := group[turn%uint32(len(group))]; !slices.Contains(chosen, member) {
			chosen = append(chosen, member)
		}
	}
	for _, subscriber := range chosen {
		subscriber.deliver(topic, p)
	}
	b.router.sent.Add(int64(len(chosen)))
	b.router.bytesSent.Add(int64(len(chosen) * len(p.data)))
	return nil
}
