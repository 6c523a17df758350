package broker

import (
	"strings"

	mqtt "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/packets"
)

// Mochi searches its tree of retained messages without the lock under which it writes
// there, so a subscriber with a wildcard could crash it. Its queue would also drop the
// statuses of a large fleet. So those messages are sent from here.

// The retain handling of a subscription, in MQTT 5.
const (
	retainedAlways = 0
	retainedIfNew  = 1
	retainedNever  = 2
)

// deferRetained takes over the retained messages of a subscription with a wildcard.
func (s *session) deferRetained(cl *mqtt.Client, sub *packets.Subscription) {
	if !strings.ContainsAny(sub.Filter, "+#") || mqtt.IsSharedFilter(sub.Filter) {
		return
	}
	_, existed := cl.State.Subscriptions.Get(sub.Filter)
	if sub.RetainHandling == retainedAlways || (sub.RetainHandling == retainedIfNew && !existed) {
		s.retainedDue = append(s.retainedDue, *sub)
	}
	sub.RetainHandling = retainedNever
}

// OnPacketProcessed sends what a SUBSCRIBE has deferred, now that it has its answer.
func (g *guard) OnPacketProcessed(cl *mqtt.Client, _ packets.Packet, _ error) {
	s := sessionOf(cl)
	if s == nil || s.retainedDue == nil {
		return
	}
	due, live, snapshot := s.retainedDue, g.broker.server.Topics.Retained, mqtt.NewTopicsIndex()
	s.retainedDue = nil
	if !s.throttle("", min(live.Len()*minMessageCost, maxPacketBytes)) { // the search takes time
		return
	}
	for topic, pk := range live.GetAll() {
		if s.identity.mayRead(topic) {
			snapshot.RetainMessage(pk)
		}
	}
	for _, sub := range due {
		if _, granted := cl.State.Subscriptions.Get(sub.Filter); !granted {
			continue
		}
		for _, found := range snapshot.Messages(sub.Filter) {
			if latest, ok := live.Get(found.TopicName); ok {
				sendRetained(cl, sub, latest)
			}
		}
	}
}

func sendRetained(cl *mqtt.Client, sub packets.Subscription, pk packets.Packet) {
	if sub.NoLocal && pk.Origin == cl.ID {
		return
	}
	out := pk.Copy(false)
	out.FixedHeader.Qos = 0
	if sub.Identifier > 0 {
		out.Properties.SubscriptionIdentifier = []int{sub.Identifier}
	}
	_ = cl.WritePacket(out) // it is too large for this client, or the client has gone
}
