package attacker

import (
	"bytes"
	"errors"
	"math/big"
	"slices"
	"sync"

	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// A TeamStrategy is a Strategy that works on a team's replies too. Any other is never
// given one.
type TeamStrategy interface {
	Strategy
	// SuitsTeam takes the place of Suits, and TamperTeam that of Tamper.
	SuitsTeam(t *masks.Team) error
	TamperTeam(x *TeamExchange)
}

func suitsTeam(s Strategy, t *masks.Team) error {
	if s, ok := s.(TeamStrategy); ok {
		return s.SuitsTeam(t)
	}
	return errors.New("it is written for one robot's ciphertexts, and this is a team, which has no decoys")
}

// A TeamExchange is the honest reply to one member. Its Results are the values and
// then the tags, each with the count of the served first. It has no Key and no Request.
type TeamExchange struct {
	*Exchange
	Team    *masks.Team
	Member  int    // who gets the reply
	Period  uint64 // counted from the first round of its run
	Named   bool   // the plan names this member, and is not for all
	Present masks.Present

	shares func(member int) masks.Column
}

// Change replaces a value, or with list 1 a tag, by what f makes of it modulo 2¹²⁷ − 1.
func (x *TeamExchange) Change(list, entry int, f func(*big.Int)) {
	n := new(big.Int).SetBytes(x.Results[list][entry])
	f(n)
	x.Results[list][entry] = n.Mod(n, teamPrime).FillBytes(make([]byte, 16))
}

var teamPrime = new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 127), big.NewInt(1))

// LeaveOut makes the reply an honest one of fewer members. It keeps the member itself.
func (x *TeamExchange) LeaveOut(absent func(member int) bool) {
	shares := make([]masks.Column, x.Team.Size())
	for i := range shares {
		if x.Present.Has(i) && (i == x.Member || !absent(i)) {
			shares[i] = x.shares(i)
		}
	}
	if sum := x.Team.Sum(shares); sum.Present().Has(x.Member) { // or the attacker came too late to see its share
		x.Results, x.Present = sum.For(x.Member).Cols(), sum.Present()
	}
}

// A member is what has been seen of one member's latest run.
type member struct {
	mu       sync.Mutex
	run      [16]byte
	first    uint64 // its first round, from which periods are counted
	shares   [4]seenShare
	previous [][][]byte
	reported bool
}

type seenShare struct {
	k      uint64
	column masks.Column
}

// Observe shows the attacker a member's share, before the round is answered. It has
// the form of cloud.Config.Observe.
func (a *Attacker) Observe(id string, payload []byte) {
	team := a.loop.Team
	if team == nil {
		return
	}
	i, known := team.Index(id)
	share, parseErr := wire.ParseRequest(payload)
	column, shapeErr := team.ParseShare(share.Columns)
	if !known || parseErr != nil || shapeErr != nil || !bytes.Equal(share.Digest, team.Digest()) {
		return
	}
	m := &a.members[i]
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.run != share.Run {
		m.run, m.first, m.previous, m.reported = share.Run, share.K, nil, false
	}
	m.shares[share.K%uint64(len(m.shares))] = seenShare{share.K, column}
}

func (m *member) share(k uint64) masks.Column {
	m.mu.Lock()
	defer m.mu.Unlock()
	if seen := m.shares[k%uint64(len(m.shares))]; seen.k == k {
		return seen.column
	}
	return masks.Column{}
}

// remember keeps the honest results, and returns those before and the reply's period.
func (m *member) remember(reply wire.Reply) (previous [][][]byte, period uint64, known bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	previous, m.previous = m.previous, reply.Columns
	return previous, reply.K - m.first, m.run == reply.Run
}

// isNews reports whether this is the run's first reply under attack.
func (m *member) isNews() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	news := !m.reported
	m.reported = true
	return news
}

func (a *Attacker) tamperTeam(id string, _, payload []byte) (wire.Reply, *Exchange) {
	team := a.loop.Team
	i, isMember := team.Index(id)
	reply, err := wire.ParseReply(bytes.Clone(payload))
	if !isMember || err != nil || len(reply.Columns) != 2 || !isGrid(reply.Columns, 1+team.Results(), 16) {
		return reply, nil
	}
	previous, period, known := a.members[i].remember(reply)
	plan, planned := a.PlanFor(id)
	omitted := a.omitted(period)
	planned = planned && period >= plan.From
	if !known || (!planned && omitted == nil) {
		return reply, nil
	}
	x := &TeamExchange{Team: team, Member: i, Period: period, Named: plan.Robot != "", Present: reply.Present}
	x.Exchange = &Exchange{Target: a.loop.Target, Strength: plan.Strength, Previous: previous, choices: a.choices(id, reply.K)}
	x.Results = [][][]byte{slices.Clone(reply.Columns[0]), slices.Clone(reply.Columns[1])}
	x.shares = func(member int) masks.Column { return a.members[member].share(reply.K) }
	if omitted != nil {
		x.LeaveOut(func(member int) bool { return omitted[team.ID(member)] })
	}
	if planned {
		if a.members[i].isNews() {
			a.log.Warn("attacking", "attack", plan.Attack, "robot", id, "k", period)
		}
		attacks[plan.Attack].Strategy.(TeamStrategy).TamperTeam(x) // Launch has seen that it is one
	}
	reply.Present = x.Present
	return reply, x.Exchange
}

// omitted returns the members that plans leave out of everyone's result by name, or nil.
func (a *Attacker) omitted(period uint64) (ids map[string]bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for id, p := range a.plans {
		if _, omits := attacks[p.Attack].Strategy.(omit); omits && id != "" && period >= p.From {
			if ids == nil {
				ids = map[string]bool{}
			}
			ids[id] = true
		}
	}
	return ids
}
