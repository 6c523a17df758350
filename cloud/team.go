package cloud

import (
	"bytes"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Gatherer answers the rounds of one team. It holds at most one share of each member
// for each of a few rounds, whatever they send. It is safe for concurrent use.
type Gatherer struct {
	team   *masks.Team
	digest []byte
	inUse  atomic.Bool // a member has sent a share of this version: see teamVersions

	mu       sync.Mutex
	schedule schedule
	open     map[uint64]*round
	rosters  rosterHistory
	expected int // shares in a round: as many as the last had
}

// A schedule says when rounds open and close. It is called with the Gatherer locked.
type schedule interface {
	// checkRound returns why a member's share for round k cannot be taken, or nil.
	checkRound(member int, k uint64) *wire.Fault
	// added is told of a share that was taken, and returns the rounds to answer now.
	added(member int, r *round) []*round
}

// A Send passes a reply on to a member.
type Send func(id string, reply wire.Reply)

type round struct {
	k      uint64
	shares map[int]share // by member
	sender
	timer *time.Timer

	// These are set when the round is closed.
	key     [wire.KeyIDSize]byte // that most members use
	users   int                  // of that key
	updates map[heldRoster]rosterUpdate
}

type share struct {
	run    [16]byte
	key    [wire.KeyIDSize]byte
	held   heldRoster
	column masks.Column
}

func newGatherer(t *masks.Team) *Gatherer {
	return &Gatherer{team: t, digest: t.Digest(), open: map[uint64]*round{}, rosters: newRosterHistory(t.Size())}
}

// Team returns the team that g serves.
func (g *Gatherer) Team() *masks.Team { return g.team }

// Submit takes a share from the member with that id, and keeps no part of it. Replies
// go to send, now or later, and not only for this member. The error is for a share
// that is too broken to answer.
func (g *Gatherer) Submit(id string, payload []byte, send Send) error {
	return g.submit(id, payload, sender{send, false})
}

// A sender is a Send. If it only reads the replies, many can have the same columns.
type sender struct {
	send     Send
	readOnly bool
}

func (g *Gatherer) submit(id string, payload []byte, out sender) error {
	r, err := wire.ParseRequest(payload)
	fault, answerable := errors.AsType[*wire.Fault](err)
	if err != nil && !answerable {
		return err
	}
	var due []*round
	if fault == nil {
		due, fault = g.take(id, r, out)
	}
	if fault != nil {
		out.send(id, wire.Reply{Header: r.Header, Error: fault.Error()})
	}
	g.answer(due...)
	return nil
}

func (g *Gatherer) take(id string, r wire.Request, out sender) ([]*round, *wire.Fault) {
	member, known := g.team.Index(id)
	switch {
	case r.Scheme != wire.SchemeMasks:
		return nil, faultf(wire.Unsupported, "a team's topic takes only shares under the scheme masks")
	case !bytes.Equal(r.Digest, g.digest):
		return nil, g.otherScenario()
	case !known:
		return nil, faultf(wire.UnknownLaw, "%s is no member of the team %s", id, g.team.Name())
	}
	column, err := g.team.ParseShare(r.Columns)
	if err != nil {
		return nil, faultf(wire.BadShape, "%v", err)
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	open := g.open[r.K]
	if open != nil {
		switch first, sent := open.shares[member]; {
		case sent && first.run == r.Run:
			return nil, nil // a broker may repeat a message
		case sent:
			return nil, faultf(wire.BadRound, "another process has sent this round's share under the same id")
		}
	}
	if fault := g.schedule.checkRound(member, r.K); fault != nil {
		return nil, fault
	}
	if open == nil {
		open = &round{k: r.K, shares: make(map[int]share, g.expected), sender: out}
		g.open[r.K] = open
	}
	held := heldRoster{takesChanges: r.TakesChanges}
	copy(held.id[:], r.Roster)
	open.shares[member] = share{r.Run, [wire.KeyIDSize]byte(r.Key), held, column}
	return g.schedule.added(member, open), nil
}

func (g *Gatherer) otherScenario() *wire.Fault {
	return faultf(wire.UnknownLaw, "the worker has another scenario for the team %s: its effective, members, period, sizes, steps or weights differ; compare the digests that veriloop check --matrices prints", g.team.Name())
}

// close ends round k, and returns it for answer. g is locked.
func (g *Gatherer) close(k uint64) []*round {
	r := g.open[k]
	if r == nil {
		return nil
	}
	delete(g.open, k)
	g.expected = len(r.shares)
	r.key, r.users = r.commonKey()
	runs := bytes.Clone(g.rosters.runs)
	for member, s := range r.shares {
		if s.key == r.key { // a change costs everyone a roster, so an outsider may make none
			copy(runs[16*member:], s.run[:])
		}
	}
	g.rosters.update(runs)
	r.updates = g.rosters.updatesFor(r.shares)
	return []*round{r}
}

func (g *Gatherer) answer(rounds ...*round) {
	for _, r := range rounds {
		g.answerRound(r)
	}
}

// answerRound combines the shares under the key that most members use. Masks under
// different keys cannot be checked together, so the others are absent.
func (g *Gatherer) answerRound(r *round) {
	columns := make([]masks.Column, g.team.Size())
	for member, s := range r.shares {
		if s.key == r.key {
			columns[member] = s.column
		}
	}
	sum, byKind := g.team.Sum(columns), map[int][][][]byte{}
	result := func(member int) [][][]byte {
		kind := g.team.Kind(member)
		if byKind[kind] == nil || !r.readOnly {
			byKind[kind] = sum.For(member).Cols()
		}
		return byKind[kind]
	}
	for member := range g.team.Size() {
		s, sent := r.shares[member]
		if !sent {
			continue
		}
		reply := wire.Reply{Header: wire.Header{Run: s.run, K: r.k}}
		if s.key != r.key {
			reply.Error = faultf(wire.OtherKey, "this member's key is not that of %d others: give every member the same team key", r.users).Error()
		} else {
			reply.Columns, reply.Present = result(member), sum.Present()
			update := r.updates[s.held]
			reply.Runs, reply.Changes, reply.Roster = update.runs, update.changes, update.roster
		}
		r.send(g.team.ID(member), reply)
	}
}

// commonKey gives a tie to the lower key id, so that all workers agree.
func (r *round) commonKey() (key [wire.KeyIDSize]byte, most int) {
	counts := map[[wire.KeyIDSize]byte]int{}
	for _, s := range r.shares {
		counts[s.key]++
	}
	for candidate, n := range counts {
		if n > most || (n == most && bytes.Compare(candidate[:], key[:]) < 0) {
			key, most = candidate, n
		}
	}
	return key, most
}
