// Package status shows every robot on a broker, from their status topics. What
// they say is text from strangers: it is bounded, and only ever shown as text.
//
// Start with [Follow].
package status

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

// The bounds on what a broker can make a Board keep.
const (
	maxRobots  = 16384
	maxPayload = 4096 // bytes
	maxState   = 24   // characters
	maxReason  = 200
	maxField   = 48 // of any other text
)

const (
	// A robot that runs reports once a second, so within firstLook it is heard even
	// on a broker that retains nothing.
	firstLook = 1500 * time.Millisecond
	lull      = 300 * time.Millisecond // with no new robot, the retained ones have all come
	lastLook  = 5 * time.Second
	// A robot in its run is taken for gone after so long without a word. If it has
	// never been heard, patience counts from when its stored status came.
	patience = 4 * time.Second
)

// The states that no robot announces.
const (
	Silent     = "silent"     // it was in its run, and has stopped reporting
	Unreadable = "unreadable" // the message is not a status
	Other      = "other"      // in counts: any state that is not among States
)

// States are those that are counted, in the order in which they are shown.
var States = []string{
	wire.StateRunning, wire.StateWaiting, wire.StateLocal, wire.StateManual, wire.StateBanned,
	string(robot.Completed), string(robot.Interrupted), string(robot.Tampered),
	string(robot.Refused), string(robot.LinkLost), string(robot.Failed), wire.StateOffline, Silent, Unreadable, Other,
}

// A Robot is the last that was heard of one.
type Robot struct {
	ID string `json:"id"`
	wire.Status
	// Heard is nil if the broker had retained the status, which then has no known age.
	Heard *time.Time `json:"heard"`
	came  time.Time
}

// at returns the robot as it should be shown now. A broker that dies sends no will.
func (r Robot) at(now time.Time) Robot {
	if r.Ongoing() && now.Sub(r.came) >= patience {
		r.State, r.Reason = Silent, "its last word was "+r.State
		r.Clouds, r.Answering = 0, 0
	}
	return r
}

// A Board holds each robot's latest status. It is safe for concurrent use.
type Board struct {
	*link.Link
	broker string

	mu       sync.Mutex
	robots   map[string]Robot
	grew     time.Time
	overflow bool
}

// Follow returns a Board that connects in the background. Close it afterwards.
func Follow(c link.Config) (b *Board, err error) {
	c.ClientID = cmp.Or(c.ClientID, "status-"+rand.Text()[:14])
	b = &Board{broker: link.Redact(c.URL), robots: map[string]Robot{}}
	b.Link, err = link.Open(c, link.Session{Filters: []string{wire.Statuses.Topic("+")}, Handle: b.receive})
	return b, err
}

func (b *Board) receive(m link.Message) {
	id, channel, ok := wire.ParseTopic(m.Topic)
	if !ok || channel != wire.Statuses {
		return
	}
	now := time.Now()
	r := Robot{ID: id, Status: parse(m.Payload), came: now}
	if !m.Retained {
		r.Heard = &now
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	switch old, known := b.robots[id]; {
	case len(m.Payload) == 0: // how MQTT removes a retained message
		delete(b.robots, id)
	case known && m.Retained && (old.Status == r.Status || old.Ongoing() && r.Ongoing()): // after a reconnection, and no newer
	case known:
		b.robots[id] = r
	case len(b.robots) < maxRobots:
		b.robots[id], b.grew = r, now
	default:
		b.overflow = true
	}
}

func parse(payload []byte) (s wire.Status) {
	if len(payload) > maxPayload || json.Unmarshal(payload, &s) != nil || s.State == "" || min(s.Missed, s.Local, s.Banned, s.Alarms, s.Clouds, s.Answering) < 0 {
		return wire.Status{State: Unreadable}
	}
	s.State, s.Reason = fmt.Sprintf("%.*s", maxState, s.State), fmt.Sprintf("%.*s", maxReason, s.Reason)
	for _, field := range []*string{&s.Release, &s.Effective, &s.Next} {
		*field = fmt.Sprintf("%.*s", maxField, *field)
	}
	return s
}

// Settle returns once a board that has just connected has heard of every robot,
// and knows whether those that were stored as running still are.
func (b *Board) Settle(ctx context.Context) {
	for began, pause := time.Now(), firstLook; ; pause = lull / 3 {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if b.settled() || time.Since(began) >= lastLook {
			return
		}
	}
}

func (b *Board) settled() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	for _, r := range b.robots {
		if r.Heard == nil && r.at(now).Ongoing() {
			return false
		}
	}
	return now.Sub(b.grew) >= lull
}

// A Fleet is a Board at one moment. Its JSON is what `status --json` prints.
type Fleet struct {
	Version int       `json:"version"`
	Broker  string    `json:"broker"`
	Time    time.Time `json:"time"`
	Robots  []Robot   `json:"robots"`
	// Problem says why the list may be out of date or incomplete.
	Problem string `json:"problem,omitempty"`
}

// Fleet returns the robots in the order of their ids, with r2 before r10.
func (b *Board) Fleet() Fleet {
	b.mu.Lock()
	f := Fleet{Version: 1, Broker: b.broker, Time: time.Now(), Robots: slices.AppendSeq([]Robot{}, maps.Values(b.robots))}
	if b.overflow {
		f.Problem = fmt.Sprint("only the first ", maxRobots, " robots are listed")
	}
	b.mu.Unlock()
	if err := b.Err(); err != nil {
		f.Problem = "this may be out of date: " + err.Error()
	}
	for i, r := range f.Robots {
		f.Robots[i] = r.at(f.Time)
	}
	stem := func(r Robot) string { return strings.TrimRight(r.ID, "0123456789") }
	slices.SortFunc(f.Robots, func(p, q Robot) int {
		return cmp.Or(strings.Compare(stem(p), stem(q)), len(p.ID)-len(q.ID), strings.Compare(p.ID, q.ID))
	})
	return f
}

// Counts returns how many robots are in each of States.
func (f Fleet) Counts() map[string]int {
	counts := map[string]int{}
	for _, r := range f.Robots {
		if slices.Contains(States, r.State) {
			counts[r.State]++
		} else {
			counts[Other]++
		}
	}
	return counts
}

// Differs reports whether a robot has said something new, or the link has changed.
func (f Fleet) Differs(earlier Fleet) bool {
	same := func(p, q Robot) bool { return p.ID == q.ID && p.Status == q.Status }
	return f.Version != earlier.Version || f.Problem != earlier.Problem || !slices.EqualFunc(f.Robots, earlier.Robots, same)
}
