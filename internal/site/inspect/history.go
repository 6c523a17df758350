package inspect

import (
	"slices"

	"github.com/veriloop/veriloop/shared/wire"
)

// keptShares is how many of each member's shares are remembered.
const keptShares = 4

// A history is the latest shares of one member. A watcher cannot tell which of them the
// worker took, since it refuses those that come too early or too late.
type history struct {
	shares    []seenShare // the oldest first
	wholeFrom uint64      // a share of an earlier round may have been forgotten, or skipped
}

type seenShare struct {
	wire.Header
	spoilt bool
}

func (h *history) add(s seenShare) {
	if len(h.shares) == keptShares {
		h.forgetUpTo(h.shares[0].K)
		h.shares = slices.Delete(h.shares, 0, 1)
	}
	h.shares = append(h.shares, s)
}

func (h *history) forgetUpTo(k uint64) { h.wholeFrom = max(h.wholeFrom, k, k+1) }

// noteGap is for messages that were skipped. They may be of the latest round or the next.
func (h *history) noteGap() {
	for _, s := range h.shares {
		h.forgetUpTo(max(s.K, s.K+1))
	}
}

// of returns the shares of round k, and whether they are all that the member sent.
func (h *history) of(k uint64) (shares []seenShare, whole bool) {
	for _, s := range h.shares {
		if s.K == k {
			shares = append(shares, s)
		}
	}
	return shares, k >= h.wholeFrom
}
