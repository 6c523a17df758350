package cloud

import (
	"math"
	"strconv"
	"time"

	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// maxUnanswered bounds the closed rounds that wait for a core. Past it, one is dropped.
const maxUnanswered = 2

// NewGatherer returns a Gatherer whose rounds follow this machine's clock. It answers
// one when every member has sent, or else so long after its tick.
func NewGatherer(t *masks.Team, gather time.Duration) *Gatherer {
	g := newGatherer(t)
	g.schedule = &byClock{Gatherer: g, gather: min(gather, t.Period()), answering: make(chan struct{}, maxUnanswered)}
	return g
}

type byClock struct {
	*Gatherer
	gather    time.Duration
	closed    uint64 // the last round that was
	answering chan struct{}
}

// sinceTick returns the seconds from the tick of round k, of which any may be claimed.
func (c *byClock) sinceTick(k uint64) float64 {
	now, period := time.Now().UnixNano(), int64(c.team.Period())
	rounds := float64(now/period - int64(min(k, math.MaxInt64)))
	return (rounds*float64(period) + float64(now%period)) / 1e9
}

func (c *byClock) checkRound(_ int, k uint64) *wire.Fault {
	late, gather := c.sinceTick(k), c.gather.Seconds()
	switch about := strconv.FormatFloat(math.Abs(late), 'g', 2, 64); {
	case late < -gather:
		return faultf(wire.BadRound, "this member's clock is about %s s ahead of the worker's: keep both on time, as with NTP", about)
	case late > gather+c.team.Period().Seconds():
		return faultf(wire.BadRound, "this member's clock is about %s s behind the worker's, or its link is as slow: keep both on time, as with NTP", about)
	case late > gather:
		return faultf(wire.BadRound, "the share came more than gather, %v, after its tick: this member's clock is behind the worker's, or its plant or link is slow", c.gather)
	case k == c.closed:
		return faultf(wire.BadRound, "this round has been answered: another process may have sent a share under the same id")
	}
	return nil
}

func (c *byClock) added(_ int, r *round) []*round {
	if r.timer == nil {
		wait := c.gather - time.Duration(c.sinceTick(r.k)*1e9)
		r.timer = time.AfterFunc(wait, func() { c.expire(r.k) })
	}
	if len(r.shares) == c.team.Size() {
		r.timer.Reset(0) // the link's goroutine is not held up by the sums
	}
	return nil
}

func (c *byClock) expire(k uint64) {
	c.mu.Lock()
	due := c.close(k)
	if due != nil {
		c.closed = k
	}
	c.mu.Unlock()
	select {
	case c.answering <- struct{}{}:
		c.answer(due...)
		<-c.answering
	default:
	}
}
