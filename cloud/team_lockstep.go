package cloud

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Lockstep is a Gatherer for a simulation. Its rounds count from 0, and have no
// clock: each is answered when every member has sent, skipped it, or left.
type Lockstep struct {
	*Gatherer
	current uint64
	next    []uint64      // the first round for which each member may still send
	waiting int           // members that may still send for the current round
	movedOn chan struct{} // closed when the current round ends
}

// NewLockstep returns a Lockstep that waits for the first round.
func NewLockstep(t *masks.Team) *Lockstep {
	l := &Lockstep{Gatherer: newGatherer(t), next: make([]uint64, t.Size()), waiting: t.Size(), movedOn: make(chan struct{})}
	l.schedule = l
	return l
}

// Skip says that a member sends nothing for round k.
func (l *Lockstep) Skip(id string, k uint64) {
	member, known := l.team.Index(id)
	if !known {
		return
	}
	l.mu.Lock()
	due := l.pass(member, k)
	l.mu.Unlock()
	l.answer(due...)
}

// Wait returns once round k is over, or ctx has ended. It keeps a member that has
// skipped the round from running ahead of the others.
func (l *Lockstep) Wait(ctx context.Context, k uint64) {
	for ctx.Err() == nil {
		l.mu.Lock()
		current, movedOn := l.current, l.movedOn
		l.mu.Unlock()
		if current > k {
			return
		}
		select {
		case <-movedOn:
		case <-ctx.Done():
		}
	}
}

// Leave says that a member sends nothing more.
func (l *Lockstep) Leave(id string) { l.Skip(id, math.MaxUint64-1) }

func (l *Lockstep) checkRound(member int, k uint64) *wire.Fault {
	if k < l.next[member] || k == math.MaxUint64 {
		return faultf(wire.BadRound, "this simulation is past that round")
	}
	for _, r := range l.open { // the member has given up waiting for any of these
		delete(r.shares, member)
		if len(r.shares) == 0 && r.k != k {
			delete(l.open, r.k)
		}
	}
	return nil
}

func (l *Lockstep) added(member int, r *round) []*round { return l.pass(member, r.k) }

func (l *Lockstep) pass(member int, k uint64) (due []*round) {
	if l.next[member] == l.current && k >= l.current && l.waiting > 0 {
		l.waiting--
	}
	l.next[member] = max(l.next[member], k+1)
	if l.waiting > 0 {
		return nil
	}
	close(l.movedOn)
	l.current, l.movedOn = slices.Min(l.next), make(chan struct{})
	for _, next := range l.next {
		if next == l.current {
			l.waiting++
		}
	}
	for _, k := range slices.Sorted(maps.Keys(l.open)) {
		if k < l.current {
			due = append(due, l.close(k)...)
		}
	}
	return due
}
