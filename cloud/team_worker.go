package cloud

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

// teamVersions are the Gatherers of one team, by when each becomes effective.
type teamVersions []*Gatherer

// with returns a copy that has g, unless it has that version.
func (v teamVersions) with(g *Gatherer) (teamVersions, error) {
	i, found := slices.BinarySearchFunc(v, g, func(a, b *Gatherer) int { return a.team.Effective().Compare(b.team.Effective()) })
	switch {
	case !found:
		return slices.Insert(slices.Clone(v), i, g), nil
	case !bytes.Equal(v[i].digest, g.digest):
		return nil, fmt.Errorf("two teams are named %s: give one another controller.name", g.team.Name())
	}
	return v, nil
}

// submit is Gatherer.Submit for the right version, with a send that changes no reply.
func (v teamVersions) submit(member string, share []byte, send Send) error {
	g := v.forShare(member, share)
	unlessSuperseded := func(id string, reply wire.Reply) {
		if v.supersedes(g, reply.K) { // since this share came
			reply = wire.Reply{Header: reply.Header, Error: g.otherScenario().Error()}
		}
		send(id, reply)
	}
	return g.submit(member, share, sender{unlessSuperseded, true})
}

// forShare returns the version that is to answer a share. That is its own, unless a later
// one is due in its round and a member has begun to use it. So a team goes on if all have
// refused a change, but those who have missed one do not go on as a team of their own.
func (v teamVersions) forShare(member string, share []byte) *Gatherer {
	if len(v) == 1 {
		return v[0]
	}
	r, _ := wire.ParseRequest(share) // Submit reports what is wrong
	for _, g := range slices.Backward(v) {
		_, listed := g.team.Index(member)
		switch {
		case r.K < g.team.FirstRound():
		case listed && bytes.Equal(r.Digest, g.digest):
			g.inUse.Store(true)
			return g
		case g.inUse.Load():
			return g
		}
	}
	return v[0]
}

// supersedes reports whether a version after g has taken over by round k.
func (v teamVersions) supersedes(g *Gatherer, k uint64) bool {
	return slices.ContainsFunc(v[slices.Index(v, g)+1:], func(later *Gatherer) bool { return later.inUse.Load() && k >= later.team.FirstRound() })
}

// begunBy returns the versions that a share may still be for, without any still to come.
func (v teamVersions) begunBy(now time.Time) (begun teamVersions) {
	for _, g := range v {
		if effective := g.team.Effective(); g.inUse.Load() && effective.Before(now.Add(-2*g.team.Period())) {
			begun = teamVersions{g}
		} else if !effective.After(now) {
			begun = append(begun, g)
		}
	}
	return begun
}

// addTeams returns the filter of each team. None is shared, as a round needs all its shares.
func (w *Worker) addTeams(teams []*Gatherer) (filters []string, err error) {
	w.teams = map[string]teamVersions{}
	for _, g := range teams {
		name := g.team.Name()
		if w.teams[name] == nil {
			filters = append(filters, wire.TeamTopic("+", name))
		}
		if err := w.addVersion(w.teams[name], g); err != nil {
			return nil, err
		}
	}
	return filters, nil
}

func (w *Worker) addVersion(before teamVersions, g *Gatherer) error {
	versions, err := before.with(g)
	if err != nil {
		return err
	}
	w.teams[g.team.Name()] = versions
	if len(versions) > len(before) {
		w.log.Info("serving a team", "team", g.team.Name(), "members", g.team.Size(), "digest", hex.EncodeToString(g.digest[:4]))
	}
	return nil
}

// ChangeTeam makes g answer the rounds of its team from when it is effective. It takes
// the place of any version that has not begun. The worker must have started with a team
// of that name.
func (w *Worker) ChangeTeam(g *Gatherer) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	versions := w.teams[g.team.Name()]
	if versions == nil {
		return fmt.Errorf("this worker has no team named %s, and takes a new one only when it starts", g.team.Name())
	}
	return w.addVersion(versions.begunBy(time.Now()), g)
}

func (w *Worker) receiveShare(member, team string, share []byte) {
	w.mu.RLock()
	defer w.mu.RUnlock()
	versions := w.teams[team]
	if versions == nil {
		w.broken.Add(1)
		return
	}
	if w.config.Observe != nil {
		w.config.Observe(member, share)
	}
	_, simulated := versions[0].schedule.(*Lockstep)
	send := func(id string, reply wire.Reply) {
		if simulated {
			w.awaitRoom()
		}
		w.reply(id, nil, reply)
	}
	if err := versions.submit(member, share, send); err != nil {
		w.broken.Add(1)
		w.log.Warn("dropped a broken share", "robot", member, "error", err)
	}
}

// awaitRoom returns when the link will not drop a reply. Those of one round can be more
// than it queues, and a simulation has time to wait. A link that fails empties its queue.
func (w *Worker) awaitRoom() {
	const most = 8 << 20
	for w.link.Load().Waiting > most {
		time.Sleep(time.Millisecond)
	}
}
