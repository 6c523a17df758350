package wire

import (
	"encoding/json"
	"fmt"
	"strings"
)

// A Channel is the last level of a robot's topics.
type Channel string

// A robot's three channels.
const (
	Requests Channel = "req"
	Replies  Channel = "resp"
	Statuses Channel = "status"
)

// Topic returns plant/<id>/<channel>. The id "+" gives a filter for all robots.
func (c Channel) Topic(id string) string { return "plant/" + id + "/" + string(c) }

// MirrorTopic returns inspect/<id>/<channel>.
func (c Channel) MirrorTopic(id string) string { return "inspect/" + id + "/" + string(c) }

// ParseTopic is the inverse of Channel.Topic, for valid ids.
func ParseTopic(topic string) (id string, c Channel, ok bool) {
	rest, isPlant := strings.CutPrefix(topic, "plant/")
	id, last, _ := strings.Cut(rest, "/")
	c = Channel(last)
	if !isPlant || !validID(id) || (c != Requests && c != Replies && c != Statuses) {
		return "", "", false
	}
	return id, c, true
}

// TeamTopic returns plant/<id>/team/<name>, where a member sends its shares. The id
// "+" gives a filter for all members.
func TeamTopic(id, name string) string { return "plant/" + id + "/team/" + name }

// ParseTeamTopic is the inverse of TeamTopic, for valid ids and names.
func ParseTeamTopic(topic string) (id, name string, ok bool) {
	rest, isPlant := strings.CutPrefix(topic, "plant/")
	id, name, _ = strings.Cut(rest, "/team/")
	if !isPlant || !validID(id) || !validID(name) {
		return "", "", false
	}
	return id, name, true
}

// CheckID returns an error unless id matches [A-Za-z0-9_-]{1,64}.
func CheckID(id string) error {
	if !validID(id) {
		return fmt.Errorf("%.70q is not a valid id: use 1 to 64 of A-Z, a-z, 0-9, _ and -", id)
	}
	return nil
}

func validID(id string) bool {
	return len(id) >= 1 && len(id) <= 64 && !strings.ContainsFunc(id, func(c rune) bool {
		return (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') && c != '_' && c != '-'
	})
}

// The states of a robot that has no outcome yet.
const (
	StateRunning = "running"
	StateWaiting = "waiting"
	StateOffline = "offline"
	StateLocal   = "local"  // it computes its inputs itself
	StateManual  = "manual" // its operator has the machine
	StateBanned  = "banned" // it goes on without the cloud of this broker
)

// A Status is a robot's retained note for people. It is public: it must hold
// nothing that derives from a signal or a decrypted value.
type Status struct {
	State  string `json:"state"`
	K      uint64 `json:"k"`
	Missed int    `json:"missed"`
	Reason string `json:"reason"`
	Local  int    `json:"local,omitempty"`  // periods
	Banned int    `json:"banned,omitempty"` // clouds
	Alarms int    `json:"alarms,omitempty"` // replies that failed a check

	Release   string `json:"version,omitempty"`   // of the robot's program
	Effective string `json:"effective,omitempty"` // of its scenario, as in RFC 3339
	Next      string `json:"next,omitempty"`      // the same of a version that it has ready
	Rejected  bool   `json:"rejected,omitempty"`  // the latest change of its scenario
	Clouds    int    `json:"clouds,omitempty"`
	Answering int    `json:"answering,omitempty"` // of those clouds
}

// Ongoing reports whether the robot was still in its run, and so goes on reporting.
func (s Status) Ongoing() bool {
	return s.State == StateRunning || s.State == StateWaiting || s.State == StateLocal || s.State == StateManual
}

// Marshal returns the status as JSON, with the protocol's version.
func (s Status) Marshal() []byte {
	data, _ := json.Marshal(struct { // strings and integers always encode
		V int `json:"v"`
		Status
	}{Version, s})
	return data
}
