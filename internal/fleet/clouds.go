package fleet

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"math/bits"
	"slices"
	"strings"
	"sync"

	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/link"
)

// A Cloud is how a fleet reaches one of its independent clouds.
type Cloud struct {
	Addresses []string // by which a ban is remembered
	Link      link.Config
	Direct    func(id string) robot.Transport // if set, it is used in place of Link
	Rounds    Rounds                          // nil unless a team runs in lockstep
}

// bans holds the period from which each banned cloud is.
type bans struct {
	mu     sync.Mutex
	at     map[int]uint64
	record map[int]func(k uint64, reason string) error // in the state folder
}

func (b *bans) add(cloud int, k uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.at == nil {
		b.at = map[int]uint64{}
	}
	b.at[cloud] = k
}

// Bans returns the clouds that the member has banned, each with the period.
func (m *Member) Bans() map[int]uint64 {
	m.bans.mu.Lock()
	defer m.bans.mu.Unlock()
	return maps.Clone(m.bans.at)
}

func (m *Member) ban(cloud int, k uint64, reason string, log *slog.Logger) {
	m.bans.add(cloud, k)
	m.fleet.Clouds[cloud].leave(m.ID)
	log.Error("a cloud failed a check, and is banned", "robot", m.ID, "cloud", cloud+1, "broker", link.Redact(m.fleet.Clouds[cloud].Link.URL), "k", k, "reason", reason)
	if record := m.bans.record[cloud]; record != nil {
		if err := record(k, reason); err != nil {
			log.Error("cannot record the ban: it may not outlive this process", "robot", m.ID, "error", err)
		}
	}
}

// logSkipped tells of each cloud's first alarm, and then of ever fewer.
func (m *Member) logSkipped(alarms []robot.Alarm, log *slog.Logger) {
	if alarms == nil || m.Plan.Tampering != robot.Skip {
		return
	}
	if m.skipped == nil {
		m.skipped = make([]uint, len(m.fleet.Clouds))
	}
	for _, a := range alarms {
		m.skipped[a.Cloud]++
		if n := m.skipped[a.Cloud]; bits.OnesCount(n) == 1 {
			log.Error("a reply failed a check, and is skipped", "robot", m.ID, "cloud", a.Cloud+1, "k", a.K, "reason", a.Reason, "alarms", n)
		}
	}
}

// Clouds returns what each cloud has done for the member, given its trace.
func (m *Member) Clouds(v record.View) []record.Cloud {
	clouds, banned := make([]record.Cloud, len(m.fleet.Clouds)), m.Bans()
	for i, c := range m.fleet.Clouds {
		clouds[i].Broker = link.Redact(c.Link.URL)
		if i < len(v.Used) {
			clouds[i].Used = v.Used[i]
		}
		if k, is := banned[i]; is {
			clouds[i].BannedAt = &k
		}
	}
	if result := m.Result(); result != nil {
		for i, n := range result.Alarms() {
			clouds[i].Alarms = n
		}
	}
	return clouds
}

func (m *Member) prepareKeys(ctx context.Context) {
	keys := make([]*scheme.Key, len(m.fleet.Clouds))
	copy(keys, m.Keys)
	for i := range keys {
		if keys[i] == nil {
			keys[i], _ = m.Plan.Scheme.NewKey(ctx) // the length is valid, so only ctx can fail it
		}
		scheme.Warm(keys[i])
	}
	m.Keys = keys
}

// connections are a member's ways to its clouds.
type connections struct {
	transports []robot.Transport   // to each
	links      map[int]*robot.MQTT // those that go through a broker
}

func (m *Member) connect() (connections, error) {
	c := connections{links: map[int]*robot.MQTT{}}
	for i, cloud := range m.fleet.Clouds {
		if cloud.Direct != nil {
			c.transports = append(c.transports, cloud.Direct(m.ID))
			continue
		}
		t, err := robot.NewMQTT(m.ID, cloud.Link)
		if err != nil {
			return c, err
		}
		t.OnSend(m.request.take)
		c.transports, c.links[i] = append(c.transports, t), t
	}
	for cloud := range m.Bans() {
		m.fleet.Clouds[cloud].leave(m.ID)
	}
	return c, nil
}

// hangUp closes the links. To a result whose link was lost, it adds what they know of the cause.
func (m *Member) hangUp(c connections, result robot.Result) robot.Result {
	causes := m.closeLinks(c.links)
	if result.Outcome == robot.LinkLost && m.Request() != nil && causes != nil {
		result.Reason += "; " + strings.Join(causes, "; ")
	}
	return result
}

// closeLinks returns why each may have brought no reply.
func (m *Member) closeLinks(links map[int]*robot.MQTT) (causes []string) {
	errs := make([]error, len(m.fleet.Clouds))
	var closing sync.WaitGroup
	for i, l := range links {
		closing.Go(func() { errs[i] = l.Close() })
	}
	closing.Wait()
	banned := m.Bans()
	for _, i := range slices.Sorted(maps.Keys(links)) {
		switch _, gone := banned[i]; {
		case gone:
		case errs[i] != nil:
			causes = append(causes, errs[i].Error())
		case m.Plan.Team != nil && !m.Plan.Experiment.Lockstep:
			causes = append(causes, fmt.Sprintf("the broker %s is up: a worker there must be given the team's scenario", link.Redact(m.fleet.Clouds[i].Link.URL)))
		case !m.Plan.Experiment.OwnTime():
			causes = append(causes, fmt.Sprintf("the broker %s is up, but no cloud answers by the deadline", link.Redact(m.fleet.Clouds[i].Link.URL)))
		}
	}
	return causes
}
