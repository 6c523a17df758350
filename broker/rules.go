package broker

import (
	"slices"
	"strings"

	"github.com/veriloop/veriloop/shared/wire"
)

// This file is the whole rule set. What it does not allow is denied. A nil
// Identity is an anonymous client, on a broker that allows them.

// maxRetainedBytes bounds a retained status.
const maxRetainedBytes = 4096

func (id *Identity) speaksFor(robot string) bool {
	if len(id.Robots) == 0 {
		return robot == id.Name
	}
	return slices.Contains(id.Robots, robot)
}

func (id *Identity) mayPublish(topic string) bool {
	if id == nil {
		return !strings.HasPrefix(topic, "$")
	}
	if member, _, isShare := wire.ParseTeamTopic(topic); isShare {
		return id.Role == RoleRobot && id.speaksFor(member)
	}
	robot, channel, _ := wire.ParseTopic(topic)
	switch id.Role {
	case RoleRobot:
		return id.speaksFor(robot) && channel != wire.Replies
	case RoleCloud:
		return channel == wire.Replies
	case RoleObserver:
		return strings.HasPrefix(topic, "inspect/")
	}
	return false
}

// mayRead judges both a filter at subscription and a topic at delivery.
func (id *Identity) mayRead(filter string) bool {
	if id == nil {
		return true
	}
	levels := strings.Split(filter, "/")
	shared := strings.EqualFold(levels[0], "$share") // as Mochi reads it
	if shared && id.Role == RoleCloud && len(levels) > 2 {
		levels = levels[2:]
	}
	isPlant := len(levels) == 3 && levels[0] == "plant"
	// Members share a key, so one that saw another's share could read it.
	isShare := len(levels) == 4 && levels[0] == "plant" && levels[2] == "team"
	switch id.Role {
	case RoleRobot:
		return (isPlant || isShare) && id.speaksFor(levels[1])
	case RoleCloud:
		return (isPlant && levels[2] == string(wire.Requests)) || (isShare && !shared)
	case RoleObserver:
		return !shared
	}
	return false
}

func mayRetain(topic string, payload []byte) bool {
	_, channel, _ := wire.ParseTopic(topic)
	return channel == wire.Statuses && len(payload) <= maxRetainedBytes
}
