package cloud

import (
	"bytes"
	"crypto/sha256"
	"slices"

	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// rememberedRosters is how many changes ago a member may have had its last reply.
const rememberedRosters = 1024

// A rosterHistory is every member's latest run, and what has changed since earlier rosters.
type rosterHistory struct {
	runs      []byte          // never changed in place, since replies refer to it
	version   uint64          // counts the changes
	changedIn []uint64        // the version that gave each member its run
	past      []rosterVersion // the current one last
}

type rosterVersion struct {
	id      [wire.RosterIDSize]byte
	digest  [sha256.Size]byte
	version uint64
}

func newRosterHistory(members int) rosterHistory {
	return rosterHistory{runs: make([]byte, 16*members), changedIn: make([]uint64, members)}
}

// update makes runs the current roster, and keeps it.
func (h *rosterHistory) update(runs []byte) {
	if bytes.Equal(runs, h.runs) {
		return
	}
	h.version++
	for i := range h.changedIn {
		if [16]byte(runs[16*i:]) != [16]byte(h.runs[16*i:]) {
			h.changedIn[i] = h.version
		}
	}
	if len(h.past) == rememberedRosters {
		h.past = slices.Delete(h.past, 0, 1)
	}
	h.runs = runs
	h.past = append(h.past, rosterVersion{[wire.RosterIDSize]byte(masks.RosterID(runs)), sha256.Sum256(runs), h.version})
}

// versionOf returns that of the roster with this id, or 0 if it is unknown or in doubt.
// An id has only 8 bytes, so a member can find two runs of its own whose rosters collide.
// The others would then check against the wrong one, and blame an honest cloud.
func (h *rosterHistory) versionOf(id [wire.RosterIDSize]byte) uint64 {
	var found rosterVersion
	for _, v := range h.past {
		switch {
		case v.id != id:
		case found.version != 0 && v.digest != found.digest:
			return 0
		default:
			found = v
		}
	}
	return found.version
}

// A heldRoster is what a share says of its member's roster.
type heldRoster struct {
	id           [wire.RosterIDSize]byte // zero if it has none
	takesChanges bool
}

// A rosterUpdate is the fields of a reply that bring a member's roster up to date.
type rosterUpdate struct{ runs, changes, roster []byte }

// updatesFor returns the shortest update for each roster that a round's members hold.
func (h *rosterHistory) updatesFor(shares map[int]share) map[heldRoster]rosterUpdate {
	updates, changesSince := map[heldRoster]rosterUpdate{}, map[uint64][]byte{}
	for _, s := range shares {
		if _, done := updates[s.held]; done {
			continue
		}
		since := h.versionOf(s.held.id)
		if s.held.takesChanges && changesSince[since] == nil {
			changesSince[since] = masks.RosterChanges(h.runs, func(member int) bool { return h.changedIn[member] > since })
		}
		switch changes := changesSince[since]; {
		case since == h.version:
			updates[s.held] = rosterUpdate{}
		case !s.held.takesChanges || len(changes) >= len(h.runs):
			updates[s.held] = rosterUpdate{runs: h.runs}
		case since == 0:
			updates[s.held] = rosterUpdate{changes: changes}
		default:
			updates[s.held] = rosterUpdate{changes: changes, roster: s.held.id[:]}
		}
	}
	return updates
}
