package cloud

import (
	"bytes"
	"crypto/sha256"
	"slices"

	"github.com/veriloop/veriloop/shared/masks"
)

// rememberedRosters is how many changes ago a member may have had its last reply.
const rememberedRosters = 1024

// A roster is every member's latest run. It is immutable.
type roster struct {
	runs, id []byte
	// ambiguous says that an earlier roster had the same id. That has only 8 bytes, so a
	// member can find two runs of its own that collide. The others would then check
	// against the wrong one, and blame an honest cloud for a round of sound shares.
	ambiguous bool
}

// isNamedBy reports whether a member whose share has that id is sure to hold the roster.
func (r roster) isNamedBy(id []byte) bool { return !r.ambiguous && bytes.Equal(id, r.id) }

// A rosterHistory is a team's roster, and the names of those before it.
type rosterHistory struct {
	current roster
	names   []rosterName // the latest last
}

type rosterName struct {
	id     string
	digest [sha256.Size]byte
}

// update makes runs the current roster, and keeps it.
func (h *rosterHistory) update(runs []byte) {
	if bytes.Equal(runs, h.current.runs) {
		return
	}
	id := masks.RosterID(runs)
	name := rosterName{string(id), sha256.Sum256(runs)}
	collides := func(old rosterName) bool { return old.id == name.id && old.digest != name.digest }
	h.current = roster{runs, id, slices.ContainsFunc(h.names, collides)}
	if len(h.names) == rememberedRosters {
		h.names = slices.Delete(h.names, 0, 1)
	}
	h.names = append(h.names, name)
}
