package attacker

import (
	"sync"

	mqtt "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/packets"

	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/shared/wire"
)

// StartWorker starts a rogue cloud worker: it computes honest replies with e,
// and sends what the plans make of them. It works on any broker.
func (a *Attacker) StartWorker(e *cloud.Evaluator, c cloud.Config) (*cloud.Worker, error) {
	c.Forward = a.Forward
	return cloud.Start(e, c)
}

// Hook returns a Mochi hook that rewrites replies inside the broker. It sends
// them with publish, which must use the server's inline client.
func (a *Attacker) Hook(publish func(topic string, payload []byte) error) mqtt.Hook {
	return &hook{attacker: a, publish: publish, requests: map[string][]byte{}}
}

type hook struct {
	mqtt.HookBase
	attacker *Attacker
	publish  func(string, []byte) error

	mu       sync.Mutex
	requests map[string][]byte // each victim's latest
}

func (*hook) ID() string { return "veriloop-attacker" }

func (*hook) Provides(event byte) bool { return event == mqtt.OnPublish }

func (h *hook) OnPublish(cl *mqtt.Client, pk packets.Packet) (packets.Packet, error) {
	robot, channel, ok := wire.ParseTopic(pk.TopicName)
	if !ok || cl.Net.Inline || channel == wire.Statuses {
		return pk, nil
	}
	if _, v := h.attacker.planFor(robot); v == nil {
		return pk, nil
	}
	if channel == wire.Requests {
		h.remember(robot, pk.Payload)
		return pk, nil
	}
	h.attacker.Forward(robot, h.recall(robot), pk.Payload, func(payload []byte) {
		if err := h.publish(pk.TopicName, payload); err != nil {
			h.attacker.log.Warn("cannot send a forged reply", "error", err)
		}
	})
	// After any other error, Mochi would forward the honest reply as well.
	return pk, packets.CodeSuccessIgnore
}

func (h *hook) remember(robot string, request []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.requests) == maxVictims && h.requests[robot] == nil {
		clear(h.requests)
	}
	h.requests[robot] = request
}

func (h *hook) recall(robot string) []byte {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.requests[robot]
}
