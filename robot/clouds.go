package robot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/robot/internal/remote"
	"github.com/veriloop/veriloop/robot/internal/verify"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
)

// A cloudLink is one cloud, and the way to it.
type cloudLink struct {
	*remote.Cloud
	number    int
	transport Transport
	key       *paillier.PrivateKey
	roundTrip func(k uint64) (time.Duration, bool) // nil unless it is simulated

	ready     atomic.Bool // it may be asked
	alarm     atomic.Pointer[alarm]
	complaint sync.Once
	status    announcer
}

// An alarm is a failed check.
type alarm struct {
	k      uint64
	reason string
}

// A cloudSet is all the clouds of a run, less those that were banned before it.
type cloudSet struct {
	all        []*cloudLink
	background *background
	board      *statusBoard

	period, deadline time.Duration
	hearAll          bool                    // wait for every cloud, since their race is simulated
	onAlarm          func(*cloudLink, alarm) // called at once, from any goroutine
	complaints       chan string             // the first trouble of each cloud that ends nothing
}

// list comes before anything can fail, so that each broker hears how the run ended.
func (g *cloudSet) list(c Config, first Transport) {
	for i, cloud := range slices.Insert(slices.Clone(c.Spares), 0, Spare{first, c.Key}) {
		if cloud.Transport != nil && !slices.Contains(c.Banned, i) {
			g.all = append(g.all, &cloudLink{number: i, transport: cloud.Transport, key: cloud.Key, roundTrip: c.Simulation.roundTrip(i)})
		}
	}
}

func (g *cloudSet) setUp(ctx context.Context, c Config) (err error) {
	g.period, g.deadline, g.complaints = c.Period, cmp.Or(c.Deadline, c.Period), make(chan string, len(g.all))
	g.hearAll = c.Simulation.roundTrip(0) != nil
	for _, u := range g.all {
		if u.Cloud, err = c.newCloud(ctx, u); err != nil {
			return err
		}
	}
	return nil
}

func (c Config) newCloud(ctx context.Context, u *cloudLink) (*remote.Cloud, error) {
	if c.Team != nil {
		return c.newTeamCloud(u)
	}
	secret := c.secrets(u.number)
	return remote.New(ctx, remote.Config{
		Law: c.Staged, Scheme: c.Scheme, Key: u.key, Columns: c.Checks.Decoys + 1, Carrier: carrierOf(u.transport),
		Verifier: func(stage *law.Law, limit int64) (*verify.Verifier, error) {
			return c.Checks.verifier(stage, limit, secret)
		},
	})
}

// carrierOf asks for the very type, since a Transport that only embeds ours may keep
// the messages that it sees.
func carrierOf(t Transport) remote.Carrier {
	if m, ok := t.(*MQTT); ok {
		return remote.Carrier{Send: m.give, Sending: m.sending, Recycles: true}
	}
	return remote.Carrier{Send: t.Send}
}

// connect returns once every cloud is ready or has failed. If the run could start
// sooner, it waits only for grace, and the others join when they can. The error is
// the first failure if the run cannot start, or that of ctx.
func (g *cloudSet) connect(ctx context.Context, timeout, grace time.Duration, canStart bool) error {
	settled := make(chan error, len(g.all))
	for _, u := range g.all {
		g.background.start(func() { g.join(ctx, u, timeout, settled) })
	}
	var failure error
	var graceOver <-chan time.Time
	for range g.all {
		if canStart && graceOver == nil {
			graceOver = time.After(grace)
		}
		select {
		case err := <-settled:
			failure, canStart = cmp.Or(failure, err), canStart || err == nil
		case <-graceOver:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if canStart {
		return nil
	}
	return failure
}

// join reports how the first attempt ends. It goes on trying, since a link may heal
// and a worker may be replaced.
func (g *cloudSet) join(ctx context.Context, u *cloudLink, timeout time.Duration, settled chan<- error) {
	announce := func() { g.board.tell(u) }
	err := u.listen(ctx, timeout)
	if err == nil {
		err = u.Introduce(ctx, timeout, announce)
	}
	u.ready.Store(err == nil)
	settled <- err
	for err != nil {
		sleepUntil(ctx, time.Now().Add(time.Second))
		if ctx.Err() != nil {
			return
		}
		g.complain(u, err)
		err = u.Introduce(ctx, 0, announce)
	}
	u.ready.Store(true)
}

func (u *cloudLink) listen(ctx context.Context, timeout time.Duration) error {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	if err := u.transport.Listen(ctx, u.Deliver); err != nil {
		return &remote.Fault{Kind: remote.Missed, Reason: err.Error()}
	}
	return nil
}

// complain keeps only a cloud's first trouble, as the cloud chooses the words.
func (g *cloudSet) complain(u *cloudLink, err error) {
	u.complaint.Do(func() { g.complaints <- fmt.Sprintf("cloud %d does not serve this robot: %v", u.number+1, err) })
}

func (g *cloudSet) nextComplaint() string {
	select {
	case complaint := <-g.complaints:
		return complaint
	default:
		return ""
	}
}

// trusted returns the clouds that have failed no check.
func (g *cloudSet) trusted() []*cloudLink {
	return slices.DeleteFunc(slices.Clone(g.all), func(u *cloudLink) bool { return u.alarm.Load() != nil })
}

// lastAlarm returns the latest failed check, or nil.
func (g *cloudSet) lastAlarm() (last *alarm) {
	for _, u := range g.all {
		if a := u.alarm.Load(); a != nil && (last == nil || a.k > last.k) {
			last = a
		}
	}
	return last
}

// A reply is what one cloud made of a request.
type reply struct {
	remote.Product
	cloud int
	delay time.Duration // from the tick, in simulated time
	err   error
}

// A query is one stage of a period, as every cloud is asked for it.
type query struct {
	remote.Request
	period        uint64
	index, stages int
	delay         time.Duration // of the stages before, in simulated time
}

// blame names the stage, if there are several.
func (q query) blame(reason string) string {
	if q.stages == 1 {
		return reason
	}
	return fmt.Sprintf("stage %d of %d: %s", q.index+1, q.stages, reason)
}

// race asks every cloud at once, and returns the first reply that verifies. The
// slower ones are still checked, beside the loop. If none verifies, the error is a
// refusal only if all clouds that are still trusted have refused.
func (g *cloudSet) race(ctx context.Context, q query) reply {
	trusted := g.trusted()
	asked := slices.DeleteFunc(slices.Clone(trusted), func(u *cloudLink) bool { return !u.ready.Load() })
	if len(g.all) == 1 && len(asked) == 1 {
		return g.ask(ctx, asked[0], q)
	}
	replies := make(chan reply, len(asked))
	for _, u := range asked {
		g.background.start(func() { replies <- g.ask(ctx, u, q) })
	}
	var heard []reply
	for range asked {
		select {
		case r := <-replies:
			if !g.hearAll && faultOf(r.err) == nil {
				return r
			}
			heard = append(heard, r)
		case <-ctx.Done():
			return reply{err: ctx.Err()}
		}
	}
	if len(asked) < len(trusted) || len(asked) == 0 {
		heard = append(heard, reply{delay: q.delay, err: &remote.Fault{Kind: remote.Missed}})
	}
	return slices.MinFunc(heard, func(a, b reply) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.delay, b.delay), cmp.Compare(a.cloud, b.cloud))
	})
}

// rank puts first what is no fault of a cloud, then the mildest fault, and of those
// one that says why.
func (r reply) rank() int {
	switch fault := faultOf(r.err); {
	case fault == nil:
		return -1
	case fault.Reason == "":
		return 2*int(fault.Kind) + 1
	default:
		return 2 * int(fault.Kind)
	}
}

func faultOf(err error) *remote.Fault {
	fault, _ := errors.AsType[*remote.Fault](err)
	return fault
}

func (g *cloudSet) ask(ctx context.Context, u *cloudLink, q query) reply {
	r := reply{cloud: u.number, delay: q.delay}
	q.Sent = func() { g.board.tell(u) }
	q.InTime = func() bool {
		if u.roundTrip == nil {
			return true
		}
		delay, lost := u.roundTrip(q.K)
		r.delay += min(max(delay, 0), 2*g.period)
		return !lost && r.delay <= g.deadline
	}
	r.Product, r.err = u.Multiply(ctx, q.Request)
	switch fault := faultOf(r.err); {
	case fault == nil:
	case fault.Kind == remote.Missed:
		r.delay = g.deadline
	case fault.Kind == remote.Refused:
		fault.Reason = q.blame(fault.Reason)
		g.complain(u, fault)
	default:
		a := alarm{q.period, q.blame(fault.Reason)}
		u.alarm.Store(&a)
		g.onAlarm(u, a)
	}
	return r
}

// prepare uses idle time, until ctx ends, to get ready for the next periods.
func (g *cloudSet) prepare(ctx context.Context) {
	for _, u := range g.trusted() {
		u.Prepare(ctx, 2)
	}
}

// spent returns the robot's own time since the last call, on all clouds.
func (g *cloudSet) spent() (c Cost) {
	for _, u := range g.all {
		pads, encrypt, decrypt, check := u.Spent()
		c = Cost{c.Pads + pads, c.Encrypt + encrypt, c.Decrypt + decrypt, c.Verify + check}
	}
	return c
}
