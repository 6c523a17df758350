package robot

import (
	"cmp"
	"context"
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
	number    int
	transport Transport
	key       *paillier.PrivateKey
	roundTrip func(k uint64) (time.Duration, bool) // nil unless it is simulated

	ready     atomic.Bool           // it may be asked
	alarm     atomic.Pointer[Alarm] // after which it is not trusted
	latest    atomic.Value          // the Cause of its latest settled request
	complaint sync.Once
	status    announcer
}

// A cloudSet is all the clouds of a run, less those that were banned before it.
type cloudSet struct {
	all        []*cloudLink
	count      int             // those banned before the run included
	remotes    []*remote.Cloud // of the version in use, by number
	background *background
	board      *statusBoard

	period, deadline time.Duration
	members          int                            // of the team, or 0
	split            bool                           // a result takes the pieces of two clouds
	skips            bool                           // a cloud that fails a check is asked again
	hearAll          bool                           // wait for every cloud, since their race is simulated
	shareLost        func(cloud int, k uint64) bool // nil unless it is simulated

	alarms     alarmLog
	onAlarm    func(Alarm) // called at once, from any goroutine, unless the reply is skipped
	complaints chan string // the first trouble of each cloud that ends nothing
}

// needed returns how many clouds it takes to get a result.
func (g *cloudSet) needed() int {
	if g.split {
		return 2
	}
	return 1
}

// list comes before anything can fail, so that each broker hears how the run ended.
func (g *cloudSet) list(c Config, first Transport) {
	g.count = 1 + len(c.Spares)
	for i, cloud := range slices.Insert(slices.Clone(c.Spares), 0, Spare{first, c.Key}) {
		if cloud.Transport != nil && !slices.Contains(c.Banned, i) {
			g.all = append(g.all, &cloudLink{number: i, transport: cloud.Transport, key: cloud.Key, roundTrip: c.Simulation.roundTrip(i)})
		}
	}
}

func (g *cloudSet) setUp(ctx context.Context, c Config) error {
	g.period, g.deadline, g.complaints = c.Period, cmp.Or(c.Deadline, c.Period), make(chan string, len(g.all))
	g.hearAll, g.skips = c.Simulation.roundTrip(0) != nil, c.Tampering == Skip
	if t := c.Team; t != nil {
		g.split = t.Split
		g.hearAll = g.hearAll || t.Lockstep // a member that ran ahead would be absent at the slower clouds
		if c.Simulation != nil {
			g.shareLost = c.Simulation.ShareLost
		}
	}
	remotes, err := g.newRemotes(ctx, c)
	if err != nil {
		return err
	}
	g.use(c, remotes)
	for _, u := range g.all {
		if t, ok := u.transport.(interface{ shareWith(team string) }); ok && c.Team != nil {
			t.shareWith(c.Team.Secrets.Team().Name())
		}
		if c.Versions != nil {
			remotes[u.number].ExpectChanges()
		}
	}
	return nil
}

// newRemotes makes each cloud's secrets for one version. It may run beside the loop.
func (g *cloudSet) newRemotes(ctx context.Context, c Config) (remotes []*remote.Cloud, err error) {
	remotes = make([]*remote.Cloud, g.count)
	for _, u := range g.all {
		if remotes[u.number], err = c.newCloud(ctx, u); err != nil {
			return nil, err
		}
	}
	return remotes, nil
}

// use makes later races those of a version. Requests that are under way keep their own.
func (g *cloudSet) use(c Config, remotes []*remote.Cloud) {
	g.remotes = remotes
	if c.Team != nil {
		g.members = c.Team.Secrets.Team().Size()
	}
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
		cloud := g.remotes[u.number]
		g.background.start(func() { g.join(ctx, u, cloud, timeout, settled) })
	}
	var failure error
	ready := 0
	var graceOver <-chan time.Time
	for range g.all {
		if canStart && graceOver == nil {
			graceOver = time.After(grace)
		}
		select {
		case err := <-settled:
			if err == nil {
				ready++
			}
			failure, canStart = cmp.Or(failure, err), canStart || ready >= g.needed()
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
func (g *cloudSet) join(ctx context.Context, u *cloudLink, cloud *remote.Cloud, timeout time.Duration, settled chan<- error) {
	announce := func() { g.board.tell(u) }
	err := u.listen(ctx, cloud, timeout)
	if err == nil {
		err = cloud.Introduce(ctx, timeout, announce)
	}
	u.ready.Store(err == nil)
	settled <- err
	for err != nil {
		sleepUntil(ctx, time.Now().Add(time.Second))
		if ctx.Err() != nil {
			return
		}
		g.complain(u, err)
		err = cloud.Introduce(ctx, 0, announce)
	}
	u.ready.Store(true)
}

func (u *cloudLink) listen(ctx context.Context, cloud *remote.Cloud, timeout time.Duration) error {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	if err := u.transport.Listen(ctx, cloud.Deliver); err != nil {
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
func (g *cloudSet) lastAlarm() (last *Alarm) {
	for _, u := range g.all {
		if a := u.alarm.Load(); a != nil && (last == nil || a.K > last.K) {
			last = a
		}
	}
	return last
}

// prepare uses idle time, until ctx ends, to get ready for the next periods.
func (g *cloudSet) prepare(ctx context.Context) {
	for _, u := range g.trusted() {
		g.remotes[u.number].Prepare(ctx, 2)
	}
}

// spent returns the robot's own time since the last call, on all clouds.
func (g *cloudSet) spent() (c Cost) {
	for _, u := range g.all {
		pads, encrypt, decrypt, check := g.remotes[u.number].Spent()
		c = Cost{c.Pads + pads, c.Encrypt + encrypt, c.Decrypt + decrypt, c.Verify + check}
	}
	return c
}
