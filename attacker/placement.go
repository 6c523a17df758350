package attacker

import (
	mqtt "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/packets"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/wire"
)

// StartWorker starts a rogue cloud worker: it computes honest replies with e,
// and sends what the plans make of them. It works on any broker.
func (a *Attacker) StartWorker(e *cloud.Evaluator, c cloud.Config) (*cloud.Worker, error) {
	c.Forward, c.Observe = a.Forward, a.Observe
	return cloud.Start(e, c)
}

// Hook returns a Mochi hook that rewrites replies inside the broker. It sends
// them with publish, which must use the server's inline client.
func (a *Attacker) Hook(publish func(topic string, payload []byte) error) mqtt.Hook {
	return &hook{attacker: a, publish: publish}
}

type hook struct {
	mqtt.HookBase
	attacker *Attacker
	publish  func(string, []byte) error
	requests memory[[]byte] // each victim's latest
}

func (*hook) ID() string { return "veriloop-attacker" }

func (*hook) Provides(event byte) bool { return event == mqtt.OnPublish }

// Ignores lets the broker relay the messages of robots that are not under attack.
func (h *hook) Ignores(topic string) bool {
	robot, _, _ := wire.ParseTopic(topic)
	_, planned := h.attacker.PlanFor(robot)
	return !planned && h.attacker.loop.Team == nil // one member's plan may touch another's reply
}

func (h *hook) OnPublish(cl *mqtt.Client, pk packets.Packet) (packets.Packet, error) {
	if member, _, isShare := wire.ParseTeamTopic(pk.TopicName); isShare {
		h.attacker.Observe(member, pk.Payload)
	}
	robot, channel, ok := wire.ParseTopic(pk.TopicName)
	if !ok || cl.Net.Inline || channel == wire.Statuses {
		return pk, nil
	}
	if h.Ignores(pk.TopicName) {
		return pk, nil
	}
	if channel == wire.Requests {
		h.requests.update(robot, len(pk.Payload), func([]byte) []byte { return pk.Payload })
		return pk, nil
	}
	h.attacker.Forward(robot, h.requests.get(robot), pk.Payload, func(payload []byte) {
		if err := h.publish(pk.TopicName, payload); err != nil {
			h.attacker.log.Warn("cannot send a forged reply", "error", err)
		}
	})
	// After any other error, Mochi would forward the honest reply as well.
	return pk, packets.CodeSuccessIgnore
}
