package masks

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"sync"

	"github.com/veriloop/veriloop/shared/wire"
)

// smallTeam is the largest whose members always ask for the whole roster, of 1 KiB.
const smallTeam = 64

// spanSize is the length of one change: its first member, their number, and a base.
const spanSize = 2 + 2 + 16

// newRun returns a run that the member has never had. The first runs of all members
// under these Secrets have one random base, as have their second runs, and so on. So
// they fit in one span of a roster's changes.
func (s *Secrets) newRun(member int) [16]byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.starts[member]++
	base := sha256.Sum256(binary.BigEndian.AppendUint64(s.seed[:], s.starts[member]))
	return xorMember([16]byte(base[:]), member)
}

// xorMember turns a base into a member's run, and its run into the base.
func xorMember(run [16]byte, member int) [16]byte {
	run[14] ^= byte(member >> 8)
	run[15] ^= byte(member)
	return run
}

// RosterID returns what a share calls the roster that its member holds.
func RosterID(runs []byte) []byte {
	digest := sha256.Sum256(runs)
	return digest[:wire.RosterIDSize]
}

// RosterChanges returns the Changes of a reply that give the chosen members their runs.
func RosterChanges(runs []byte, chosen func(member int) bool) (changes []byte) {
	members := len(runs) / 16
	baseOf := func(member int) [16]byte { return xorMember([16]byte(runs[16*member:]), member) }
	for first := 0; first < members; {
		base, end := baseOf(first), first+1
		if chosen(first) {
			for end < members && baseOf(end) == base {
				end++
			}
			changes = binary.BigEndian.AppendUint16(changes, uint16(first))
			changes = binary.BigEndian.AppendUint16(changes, uint16(end-first))
			changes = append(changes, base[:]...)
		}
		first = end
	}
	return changes
}

// applyChanges reports false unless the spans are in order, apart, and within the team.
func applyChanges(runs, changes []byte) bool {
	if len(changes)%spanSize != 0 {
		return false
	}
	next := 0
	for span := range slices.Chunk(changes, spanSize) {
		first, count := int(binary.BigEndian.Uint16(span)), int(binary.BigEndian.Uint16(span[2:]))
		if first < next || count == 0 || 16*(first+count) > len(runs) {
			return false
		}
		next = first + count
		for member := first; member < next; member++ {
			run := xorMember([16]byte(span[4:]), member)
			copy(runs[16*member:], run[:])
		}
	}
	return true
}

// A roster is every member's latest run, as a cloud has claimed it.
type roster struct {
	runs, id []byte

	mu      sync.Mutex
	streams []stream // each made when it is first needed
}

func (r *roster) run(member int) [16]byte { return [16]byte(r.runs[16*member:]) }

// A changedRoster remembers what some changes have made of a roster, or of none.
type changedRoster struct {
	from, to *roster
	changes  []byte
}

// rosterOf returns the roster of a reply to a member that held one, or nil if the
// reply makes none.
func (s *Secrets) rosterOf(reply wire.Reply, held *roster) *roster {
	switch {
	case reply.Runs != nil:
		if len(reply.Runs) != 16*s.team.Size() {
			return nil
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.intern(reply.Runs)
	case reply.Changes == nil:
		return held
	case reply.Roster == nil:
		return s.change(nil, reply.Changes)
	case held != nil && bytes.Equal(reply.Roster, held.id):
		return s.change(held, reply.Changes)
	}
	return nil
}

func (s *Secrets) change(from *roster, changes []byte) *roster {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.changed {
		if c.from == from && bytes.Equal(c.changes, changes) {
			return c.to
		}
	}
	runs := make([]byte, 16*s.team.Size())
	if from != nil {
		copy(runs, from.runs)
	}
	if !applyChanges(runs, changes) {
		return nil
	}
	to := s.intern(runs)
	s.changed = remember(s.changed, changedRoster{from, to, slices.Clone(changes)})
	return to
}

// intern gives all members of the process one roster for the same runs. s is locked.
func (s *Secrets) intern(runs []byte) *roster {
	for _, r := range s.rosters {
		if bytes.Equal(r.runs, runs) {
			return r
		}
	}
	r := &roster{runs: slices.Clone(runs), id: RosterID(runs), streams: make([]stream, s.team.Size())}
	s.rosters = remember(s.rosters, r)
	return r
}
