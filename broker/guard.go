package broker

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	mqtt "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/packets"
	"golang.org/x/time/rate"
)

const (
	maxSubscriptions = 1024 // of a client
	maxFilterBytes   = 512
	minMessageCost   = 4 << 10 // what a small message takes from BytesPerSecond
)

// guard is the hook through which Mochi applies the identities and the rules.
type guard struct {
	mqtt.HookBase
	broker *Broker
}

func (*guard) ID() string { return "veriloop-guard" }

func (*guard) Provides(event byte) bool {
	return slices.Contains([]byte{
		mqtt.OnConnectAuthenticate, mqtt.OnACLCheck, mqtt.OnSubscribe, mqtt.OnSubscribed, mqtt.OnUnsubscribed,
		mqtt.OnPublish, mqtt.OnSelectSubscribers, mqtt.OnPacketProcessed,
	}, event)
}

// sessionOf returns nil for the broker's own inline client.
func sessionOf(cl *mqtt.Client) *session {
	s, _ := cl.Net.Conn.(*session)
	return s
}

func (g *guard) OnConnectAuthenticate(cl *mqtt.Client, pk packets.Packet) bool {
	s := sessionOf(cl)
	if err := g.authenticate(s, cl, pk.Connect); err != nil {
		g.broker.reject(s.RemoteAddr(), err)
		return false
	}
	s.socket.authTimer.Stop()
	s.budget = rate.NewLimiter(rate.Limit(g.broker.config.Limits.BytesPerSecond), maxPacketBytes)
	cl.ID, s.authenticated = s.key, true
	// An offline member of a shared subscription would swallow its share.
	cl.Properties.Clean, cl.Properties.Will.WillDelayInterval = true, 0
	cl.Properties.Props.TopicAliasMaximum = 0 // the message that defines an alias could be dropped, or passed
	return true
}

func (g *guard) authenticate(s *session, cl *mqtt.Client, c packets.ConnectParams) error {
	id, err := g.broker.identify(s, string(c.Username), c.Password)
	if err != nil {
		return err
	}
	// Mochi publishes a will past every other check.
	will := &cl.Properties.Will
	if id == nil { // as with any message of its own
		will.Retain = will.Retain && mayRetain(c.WillTopic, c.WillPayload)
	}
	if c.WillFlag && (!mqtt.IsValidFilter(c.WillTopic, true) || !id.mayPublish(c.WillTopic) || (will.Retain && !mayRetain(c.WillTopic, c.WillPayload))) {
		return fmt.Errorf("a will on %.100q is not allowed", c.WillTopic)
	}
	// Each identity has client ids of its own, so nobody can take over another's.
	s.name, s.isV5 = "/"+cl.ID, cl.Properties.ProtocolVersion == 5
	if id == nil {
		g.broker.takeOver(s)
		return nil
	}
	s.name = id.Name + s.name
	g.broker.takeOver(s)
	return g.broker.directory.join(s, id)
}

func (g *guard) OnACLCheck(cl *mqtt.Client, topic string, write bool) bool {
	s := sessionOf(cl)
	switch {
	case s == nil:
	case write && s.identity.mayPublish(topic), !write && s.identity.mayRead(topic):
		return true
	case write && strings.HasPrefix(topic, "$share/") && s.identity.mayRead(topic): // a worker's probe: see package link
	default:
		g.broker.denied.Add(1)
		g.broker.log.Warn("denied", "client", s.label(), "topic", fmt.Sprintf("%.100s", topic), "write", write)
	}
	return false
}

// OnSubscribe grants QoS 0 only: at QoS 1 a stalled subscriber blocks others.
func (*guard) OnSubscribe(cl *mqtt.Client, pk packets.Packet) packets.Packet {
	for i := range pk.Filters {
		pk.Filters[i].Qos = 0
		if cl.State.Subscriptions.Len()+i >= maxSubscriptions || !wellFormed(pk.Filters[i].Filter) {
			pk.Filters[i].Filter = "" // invalid, so it is refused
		}
		if s := sessionOf(cl); s != nil {
			s.deferRetained(cl, &pk.Filters[i])
		}
	}
	return pk
}

func (g *guard) OnSubscribed(*mqtt.Client, packets.Packet, []byte) { g.broker.router.forget() }

func (g *guard) OnUnsubscribed(*mqtt.Client, packets.Packet) { g.broker.router.forget() }

// wellFormed checks what Mochi does not: a wildcard must be a whole level, and a
// shared subscription needs a group and a filter.
func wellFormed(filter string) bool {
	if len(filter) > maxFilterBytes {
		return false
	}
	if parts := strings.SplitN(filter, "/", 3); strings.EqualFold(parts[0], "$share") && slices.Contains(parts, "") {
		return false
	}
	return !slices.ContainsFunc(strings.Split(filter, "/"), func(level string) bool { return len(level) > 1 && strings.ContainsAny(level, "+#") })
}

// OnPublish retains every status, and nothing else. A robot asks for that only now
// and then, since on some brokers it holds up requests.
func (g *guard) OnPublish(cl *mqtt.Client, pk packets.Packet) (packets.Packet, error) {
	pk.FixedHeader.Retain = (pk.FixedHeader.Retain || len(pk.Payload) > 0) && mayRetain(pk.TopicName, pk.Payload)
	if s := sessionOf(cl); s != nil && !s.throttle(pk.TopicName, len(pk.Payload)) {
		return pk, packets.CodeSuccessIgnore
	}
	return pk, nil
}

// OnSelectSubscribers sends each robot's requests round the members of a group.
// The load is then even, and a hung worker costs a robot only its share.
func (g *guard) OnSelectSubscribers(subs *mqtt.Subscribers, pk packets.Packet) *mqtt.Subscribers {
	cl, ok := g.broker.server.Clients.Get(pk.Origin)
	if !ok || sessionOf(cl) == nil {
		return subs
	}
	turn := sessionOf(cl).nextTurn(pk.TopicName)
	subs.SharedSelected = map[string]packets.Subscription{}
	for _, members := range subs.Shared {
		ids := slices.Sorted(maps.Keys(members))
		chosen := ids[turn%uint32(len(ids))]
		subs.SharedSelected[chosen] = members[chosen]
	}
	return subs
}
