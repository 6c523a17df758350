package robot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/robot/internal/remote"
	"github.com/veriloop/veriloop/shared/masks"
)

// A query is one stage of a period, as every cloud is asked for it.
type query struct {
	remote.Request
	remotes       []*remote.Cloud // of the stage's version
	period        uint64
	index, stages int
	delay         time.Duration // of the stages before, in simulated time
	settleAt      time.Time     // until when a result that lacks members waits for a fuller one
}

// blame names the stage, if there are several.
func (q query) blame(reason string) string {
	if q.stages == 1 {
		return reason
	}
	return fmt.Sprintf("stage %d of %d: %s", q.index+1, q.stages, reason)
}

// A reply is what one cloud made of a request.
type reply struct {
	remote.Product
	cloud   int
	partner *int          // the cloud of the other piece, if two were combined
	delay   time.Duration // from the tick, in simulated time
	err     error
}

// race asks every cloud at once, and returns the first result that verifies and lacks
// no member, or else the fullest. The slower replies are still checked, beside the
// loop. With no result, the error is a refusal only if all trusted clouds have refused.
func (g *cloudSet) race(ctx context.Context, q query) reply {
	trusted := g.trusted()
	asked := slices.DeleteFunc(slices.Clone(trusted), func(u *cloudLink) bool { return !u.ready.Load() })
	switch {
	case len(trusted) < g.needed():
		return reply{delay: q.delay, err: &remote.Fault{Kind: remote.Missed}}
	case len(g.all) == 1 && len(asked) == 1:
		return g.ask(ctx, asked[0], q)
	case g.split:
		if err := q.Split(); err != nil {
			return reply{err: err}
		}
	}
	arrivals := make(chan reply, len(asked))
	for _, u := range asked {
		g.background.start(func() { arrivals <- g.ask(ctx, u, q) })
	}
	replies := arrivals
	if g.hearAll {
		replies = inSimulatedOrder(ctx, arrivals, len(asked))
	}
	t := tally{members: g.members, split: g.split}
	if len(asked) < len(trusted) {
		t.add(reply{delay: q.delay, err: &remote.Fault{Kind: remote.Missed}})
	}
	var settle <-chan time.Time
	for range asked {
		select {
		case r := <-replies:
			t.add(r)
		case <-settle:
			return t.outcome(g.deadline)
		case <-ctx.Done():
			return reply{err: ctx.Err()}
		}
		if t.final() {
			break
		}
		if t.best != nil && settle == nil && !g.hearAll {
			settle = time.After(time.Until(q.settleAt))
		}
	}
	return t.outcome(g.deadline)
}

// inSimulatedOrder waits for n replies, and passes them on by their simulated delays.
func inSimulatedOrder(ctx context.Context, replies <-chan reply, n int) chan reply {
	var heard []reply
	for range n {
		select {
		case r := <-replies:
			heard = append(heard, r)
		case <-ctx.Done():
			return nil
		}
	}
	slices.SortFunc(heard, byArrival)
	ordered := make(chan reply, n)
	for _, r := range heard {
		ordered <- r
	}
	return ordered
}

func byArrival(a, b reply) int {
	return cmp.Or(cmp.Compare(a.delay, b.delay), cmp.Compare(a.cloud, b.cloud))
}

// A tally makes the best of the replies to one query, in the order of their arrival.
type tally struct {
	members int // of the team, or 0
	split   bool

	best     *reply // the fullest result, or the robot's own error
	pieces   []reply
	unpaired error // why two pieces gave no result
	faults   []reply
	delay    time.Duration // of the latest reply
}

func (t *tally) add(r reply) {
	t.delay = max(t.delay, r.delay)
	switch {
	case faultOf(r.err) != nil:
		t.faults = append(t.faults, r)
	case r.err != nil:
		t.best = &r
	case t.split:
		t.addPiece(r)
	default:
		t.addResult(r)
	}
}

func (t *tally) addPiece(r reply) {
	for _, earlier := range t.pieces {
		product, err := remote.Combine(earlier.Product, r.Product)
		if err != nil {
			t.unpaired = err
			continue
		}
		t.addResult(reply{Product: product, cloud: r.cloud, partner: new(earlier.cloud)})
	}
	t.pieces = append(t.pieces, r)
}

func (t *tally) addResult(r reply) {
	if t.best == nil || r.present() > t.best.present() {
		t.best = &r
	}
}

func (r reply) present() int { return masks.Present(r.Present).Count() }

// final reports whether no further reply could be better.
func (t *tally) final() bool {
	return t.best != nil && (t.best.err != nil || t.best.present() == t.members)
}

// outcome returns the best result, or else the fault that stands for all.
func (t *tally) outcome(deadline time.Duration) reply {
	if t.best != nil {
		t.best.delay = t.delay
		return *t.best
	}
	if len(t.pieces) > 0 {
		return reply{delay: deadline, err: &remote.Fault{Kind: remote.Missed, Reason: t.whyNoPair()}}
	}
	return slices.MinFunc(t.faults, func(a, b reply) int { return cmp.Or(cmp.Compare(a.severity(), b.severity()), byArrival(a, b)) })
}

func (t *tally) whyNoPair() string {
	if t.unpaired != nil {
		return t.unpaired.Error()
	}
	why := fmt.Sprintf("only cloud %d gave its piece of the result, and it takes two", t.pieces[0].cloud+1)
	for _, r := range t.faults {
		if reason := r.err.Error(); reason != "" {
			return fmt.Sprintf("%s; cloud %d: %s", why, r.cloud+1, reason)
		}
	}
	return why
}

// severity orders faults from the mildest. Of two misses, the one that says why is first.
func (r reply) severity() int {
	fault := faultOf(r.err)
	if fault.Temporary || (fault.Kind == remote.Missed && fault.Reason != "") {
		return 2 * int(fault.Kind)
	}
	return 2*int(fault.Kind) + 1
}

func faultOf(err error) *remote.Fault {
	fault, _ := errors.AsType[*remote.Fault](err)
	return fault
}

func (g *cloudSet) ask(ctx context.Context, u *cloudLink, q query) reply {
	r := reply{cloud: u.number, delay: q.delay}
	if g.shareLost != nil && g.shareLost(u.number, q.K) {
		u.latest.Store(CauseNoReply)
		r.delay, r.err = g.deadline, &remote.Fault{Kind: remote.Missed}
		return r
	}
	q.Sent = func() { g.board.tell(u) }
	k, arrival := q.K, q.delay // so that the function keeps neither q nor r on the heap
	q.InTime = func() bool {
		if u.roundTrip == nil {
			return true
		}
		delay, lost := u.roundTrip(k)
		arrival += min(max(delay, 0), 2*g.period)
		return !lost && arrival <= g.deadline
	}
	r.Product, r.err = q.remotes[u.number].Multiply(ctx, q.Request)
	r.delay = arrival
	u.latest.Store(causeOf(faultOf(r.err)))
	switch fault := faultOf(r.err); {
	case fault == nil:
	case fault.Kind == remote.Missed:
		r.delay = g.deadline
	case fault.Kind == remote.Refused:
		fault.Reason = q.blame(fault.Reason)
		g.complain(u, fault)
	case g.skips:
		g.alarms.raise(Alarm{u.number, q.period, fault.Reason})
		r.delay, r.err = g.deadline, &remote.Fault{Kind: remote.Missed, Reason: "a reply failed verification, and was skipped: " + fault.Reason}
	default:
		a := Alarm{u.number, q.period, q.blame(fault.Reason)}
		g.alarms.raise(a)
		u.alarm.Store(&a)
		g.onAlarm(a)
	}
	return r
}
