// Package remote is one cloud as the robot's loop sees it: a [Cloud] takes a column,
// and returns its verified product or a [Fault]. Behind that are the cipher, the
// checks, the hidden gains and the inbox, all with secrets of this cloud's own.
//
// It trusts nothing that is delivered to it, and does not decide what a fault leads to.
package remote

import (
	"context"
	"crypto/rand"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/internal/traffic"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Kind is one of the ways in which a cloud can fail, from the mildest.
type Kind int

// The kinds.
const (
	Missed Kind = iota // nothing usable came in time
	Refused
	Tampered
)

// A Fault is an error of the cloud, or of the way to it. Any other is the robot's own.
type Fault struct {
	Kind   Kind
	Reason string // for the robot's owner only; empty for mere silence
	// Temporary marks one worker's refusal in a cloud that has served this run, so that
	// another worker may well answer the next request.
	Temporary bool
	Code      wire.Code // of the worker's error, or TooFew; empty for others
}

// TooFew is the code of a verified result that lacks the quorum.
const TooFew wire.Code = "too-few"

func (f *Fault) Error() string { return f.Reason }

func missed(reason string) *Fault   { return &Fault{Kind: Missed, Reason: reason} }
func refused(reason string) *Fault  { return &Fault{Kind: Refused, Reason: reason} }
func tampered(reason string) *Fault { return &Fault{Kind: Tampered, Reason: reason} }

// A Request asks for the product of a stage's matrix and a column.
type Request struct {
	K        uint64 // on the wire
	Stage    *law.Law
	Column   []float64
	Served   bool // a team's member applied its result of the round before
	Deadline time.Time
	Sent     func()      // called once the request is on its way
	InTime   func() bool // asked once the reply has come; false makes it a miss

	pieces masks.Pieces // of Column, after Split
}

// A Product is a verified result, or in a split team a piece of one.
type Product struct {
	Z       []float64
	Present []byte // the members of a team that took part, as on the wire
	Served  int    // how many of those applied a result in the round before

	stage *law.Law     // of a piece
	piece masks.Result // for Combine
}

// A protocol turns requests into messages, and replies into products. Its methods,
// and the functions of its challenges, are never called at once.
type protocol interface {
	// uploads returns the requests that a worker must confirm before the first step.
	uploads() []wire.Request
	// prepare does ahead of time what it can for that many periods.
	prepare(ctx context.Context, periods int)
	challenge(h wire.Header, r Request) (challenge, error)
	refusal(r wire.Reply) *Fault
}

// A challenge is a request on its way.
type challenge struct {
	payload []byte
	// decides reports whether a reply ends the wait. An error that does not is an
	// objection: one worker cannot serve the request, but another may.
	decides func(answer) bool
	// retries, if set, is told of each objection, and reports whether to send again.
	retries func(wire.Code) bool
	again   func() []byte // the request to send then, until the next challenge
	// check must keep no part of the reply, nor return one.
	check func(wire.Reply, *costs) (Product, *Fault)
}

// costs are the times spent since Cloud.Spent, in nanoseconds.
type costs struct{ pads, encrypt, decrypt, verify atomic.Int64 }

func spend(cost *atomic.Int64, since time.Time) { cost.Add(int64(time.Since(since))) }

// A Carrier is the way to a cloud.
type Carrier struct {
	Send func(request []byte)
	// Sending, if set, reports whether a request is still on its way out.
	Sending func() bool
	// Recycles says that messages change owner: Send may use a request's memory
	// again, and the Cloud a reply's, once it is checked.
	Recycles bool
}

// A Cloud serves one run. It is safe for concurrent use. After its first failed
// check it sends nothing and checks nothing, so its secrets meet only one forgery. A
// team's member may choose otherwise.
type Cloud struct {
	run      [16]byte
	protocol protocol // under mu
	*peer
}

// A peer is what a cloud's runs have in common: the way to it, and what it has done.
type peer struct {
	carrier Carrier
	inbox   inbox
	spent   costs
	skips   bool // it goes on after a failed check

	mu     sync.Mutex
	latest wire.Header // last sent
	served bool        // a worker has shown that it has the law
	caught bool
}

func newCloud(carrier Carrier, p protocol) *Cloud {
	c := &Cloud{protocol: p, peer: &peer{carrier: carrier}}
	rand.Read(c.run[:])
	return c
}

// Succeed makes c the next run with the cloud of an earlier one, before c is used. What is
// delivered to either reaches both, and a failed check of either ends both. Hidden gains
// go with c's first request, since an upload would push aside the earlier run's.
func (c *Cloud) Succeed(earlier *Cloud) {
	c.peer = earlier.peer
	if m, ok := c.protocol.(*matrices); ok {
		for _, gains := range m.gains {
			gains.asked()
		}
	}
}

// ExpectChanges makes a worker's refusal temporary from the start: it may only have
// another version of the law.
func (c *Cloud) ExpectChanges() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.served = true
}

// Deliver takes a reply. It never blocks.
func (c *Cloud) Deliver(reply []byte) {
	if kept := c.inbox.deliver(reply); !kept {
		c.recycle(reply)
	}
}

func (c *Cloud) recycle(reply []byte) {
	if c.carrier.Recycles {
		traffic.Recycle(reply)
	}
}

// Ignored returns how many replies were stale, repeated or undecodable.
func (c *Cloud) Ignored() int { return c.inbox.ignoredCount() }

// Spent returns the robot's own time since the last call.
func (c *Cloud) Spent() (pads, encrypt, decrypt, verify time.Duration) {
	take := func(cost *atomic.Int64) time.Duration { return time.Duration(cost.Swap(0)) }
	return take(&c.spent.pads), take(&c.spent.encrypt), take(&c.spent.decrypt), take(&c.spent.verify)
}

// Prepare uses idle time, until ctx ends, to get ready for that many periods. It
// does not wait for a check that is under way.
func (c *Cloud) Prepare(ctx context.Context, periods int) {
	if !c.mu.TryLock() {
		return
	}
	defer c.mu.Unlock()
	defer spend(&c.spent.pads, time.Now())
	c.protocol.prepare(ctx, periods)
}

// Multiply returns the verified product, if its reply comes before r.Deadline and
// before ctx ends.
func (c *Cloud) Multiply(ctx context.Context, r Request) (Product, error) {
	ctx, cancel := context.WithDeadline(ctx, r.Deadline)
	defer cancel()
	x, s, err := c.ask(ctx, r)
	if err != nil {
		return Product{}, err
	}
	r.Sent()
	c.Prepare(ctx, 1) // idle unless misses have used up the reserve
	var objection wire.Reply
	a, answered := c.inbox.await(ctx, s, func(o wire.Reply) {
		c.retry(r.K, x, o.Code())
		// A worker that has the law says more than one that lacks it.
		if objection.Error == "" || !isRefusal(o.Code()) {
			objection = o
		}
	})
	defer c.recycle(a.payload)
	if !answered && objection.Error != "" {
		return Product{}, c.upheld(objection)
	}
	if !answered || !r.InTime() {
		return Product{}, missed("")
	}
	return c.judge(x, a)
}

func (c *Cloud) ask(ctx context.Context, r Request) (challenge, *slot, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.caught || ctx.Err() != nil {
		return challenge{}, nil, missed("")
	}
	began, header := time.Now(), wire.Header{Run: c.run, K: r.K}
	x, err := c.protocol.challenge(header, r)
	if err != nil {
		return challenge{}, nil, err
	}
	spend(&c.spent.encrypt, began)
	s := c.inbox.expect(header, x.decides)
	c.latest = header
	c.carrier.Send(x.payload)
	return x, s, nil
}

func (c *Cloud) retry(k uint64, x challenge, objection wire.Code) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.caught || x.retries == nil || !x.retries(objection) {
		return
	}
	if c.latest == (wire.Header{Run: c.run, K: k}) { // otherwise another cloud has outrun this one, and the request's memory is in use again
		c.carrier.Send(x.again())
	}
}

// isRefusal reports whether an error says that a worker will never serve such a request.
func isRefusal(code wire.Code) bool {
	return code != wire.UnknownGains && code != wire.BadRound && code != wire.OtherKey
}

// upheld returns the fault of a request that got an objection, and nothing better.
func (c *Cloud) upheld(objection wire.Reply) *Fault {
	c.mu.Lock()
	defer c.mu.Unlock()
	if objection.Code() == wire.UnknownGains {
		return missed("")
	}
	fault := c.protocol.refusal(objection)
	fault.Code = objection.Code()
	fault.Temporary = fault.Kind == Refused && c.served
	c.served = c.served || fault.Kind == Missed
	return fault
}

func (c *Cloud) judge(x challenge, a answer) (Product, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var product Product
	var fault *Fault
	switch {
	case c.caught:
		return product, missed("")
	case a.fault != nil:
		fault = tampered("the reply is malformed: " + a.fault.Error())
	case a.Error != "":
		fault = c.protocol.refusal(a.Reply)
		fault.Code = a.Code()
	default:
		product, fault = x.check(a.Reply, &c.spent)
		c.served = true
	}
	if fault == nil {
		return product, nil
	}
	c.caught = fault.Kind == Tampered && !c.skips
	return Product{}, fault
}

// escape makes a stranger's text short and harmless to a terminal or a log.
func escape(text string) string {
	const longest = 200 // characters
	if runes := []rune(text); len(runes) > longest {
		text = string(runes[:longest]) + "…"
	}
	quoted := strconv.Quote(text)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}
