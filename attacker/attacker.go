package attacker

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// The bounds on replies that are held back.
const maxDelayed, maxDelayedBytes = 4096, 64 << 20

// A Plan says whom to attack, how, and from when.
type Plan struct {
	Attack   string
	Robot    string  // empty for every robot
	From     uint64  // the first period to attack
	Strength float64 // zero for the attack's default
}

// A Loop is a Target with its scheme and its stages.
type Loop struct {
	Target             // its Law is the stage that is attacked
	Scheme string      // as on the wire; empty for Paillier
	Stages []*law.Law  // of a period, in order
	Stage  int         // the index of Law among them
	Team   *masks.Team // nil for a robot on its own
}

// An Attacker passes replies on unchanged until a Plan is launched. It is safe
// for concurrent use.
type Attacker struct {
	loop    Loop
	log     *slog.Logger
	victims memory[*victim]
	members []member // of a team

	mu                    sync.Mutex
	plans                 map[string]Plan // by Robot
	seed                  *uint64
	divert                func(robot string, k uint64, delay time.Duration, dropped bool)
	delayed, delayedBytes int
}

// New returns an Attacker that knows t, whose Law may be nil. Against requests
// for another law it knows only that the last result is a plant input, and takes
// each request for a period.
func New(t Target, log *slog.Logger) *Attacker { return Against(Loop{Target: t}, log) }

// Against is New for a law in stages, one under bgv, or a team's.
func Against(l Loop, log *slog.Logger) *Attacker {
	if len(l.Stages) == 0 && l.Law != nil {
		l.Stages, l.Stage = []*law.Law{l.Law}, 0
	}
	a := &Attacker{loop: l, log: cmp.Or(log, slog.New(slog.DiscardHandler)), plans: map[string]Plan{}}
	if l.Team != nil {
		a.members = make([]member, l.Team.Size())
	}
	return a
}

// Seed makes every later choice of an attack depend only on the seed, the robot
// and the request's k.
func (a *Attacker) Seed(seed uint64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.seed = &seed
}

// Divert is for simulated time. From now on, a reply that an attack would delay
// or drop is reported to f, with its k on the wire, and then sent at once.
func (a *Attacker) Divert(f func(robot string, k uint64, delay time.Duration, dropped bool)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.divert = f
}

// Suits returns an error that says why, if the attack of that name cannot work on
// the loop that a knows.
func (a *Attacker) Suits(name string) error {
	attack, err := Lookup(name)
	l := a.loop
	if err != nil || l.Law == nil {
		return err
	}
	if l.Team != nil {
		return suitsTeam(attack.Strategy, l.Team)
	}
	if l.Scheme != wire.SchemeBGV {
		return attack.Strategy.Suits(l.Target)
	}
	layout, err := bgv.Plan(l.Law.Shape().Results(), l.Law.Shape().Signals(), l.Columns)
	if err != nil {
		return err
	}
	return suitsBGV(attack.Strategy, l.Target, layout)
}

// Launch starts a plan, in place of any other for that robot, and logs it.
func (a *Attacker) Launch(p Plan) error {
	attack, err := Lookup(p.Attack)
	if err != nil {
		return err
	}
	if math.IsNaN(p.Strength) || math.IsInf(p.Strength, 0) {
		return errors.New("an attack's strength must be a finite number")
	}
	if p.Robot != "" {
		if err := wire.CheckID(p.Robot); err != nil {
			return err
		}
	}
	if err := a.Suits(p.Attack); err != nil {
		return fmt.Errorf("the attack %s does not suit this loop: %w", p.Attack, err)
	}
	p.Strength = cmp.Or(p.Strength, attack.Strength)
	if attack.FromMember() && p.Robot == "" && a.loop.Team != nil {
		p.Robot = a.loop.Team.ID(0)
	}
	a.mu.Lock()
	a.plans[p.Robot] = p
	a.mu.Unlock()
	log := a.log
	if len(a.loop.Stages) > 1 {
		log = log.With("stage", a.loop.Stage+1)
	}
	what := "replies"
	if attack.FromMember() {
		what = "a member's shares"
	}
	log.Warn("the attacker is active: "+what+" will be tampered with", "attack", p.Attack, "robot", cmp.Or(p.Robot, "all"), "from", p.From, "strength", p.Strength)
	return nil
}

// PlanFor returns the plan that has been launched against a robot, if any.
func (a *Attacker) PlanFor(robot string) (p Plan, ok bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if p, ok = a.plans[robot]; !ok {
		p, ok = a.plans[""]
	}
	return p, ok
}

// choices returns the source of an attack's choices for one request, or nil if
// any will do.
func (a *Attacker) choices(robot string, k uint64) *rand.Rand {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.seed == nil {
		return nil
	}
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "attacker %d %s %d", *a.seed, robot, k))))
}

// Forward passes the reply to a robot's request on to send: changed or not, now,
// later or never. It has the form of cloud.Config.Forward.
func (a *Attacker) Forward(robot string, request, reply []byte, send func([]byte)) {
	tamper := a.tamper
	if a.loop.Team != nil {
		tamper = a.tamperTeam
	}
	head, x := tamper(robot, request, reply)
	if x == nil {
		send(reply)
		return
	}
	head.Columns = x.Results
	forged := head.Marshal()
	a.mu.Lock()
	divert := a.divert
	a.mu.Unlock()
	switch {
	case !x.Drop && x.Delay <= 0:
		send(forged)
	case divert != nil:
		divert(robot, head.K, max(x.Delay, 0), x.Drop)
		send(forged)
	case x.Drop:
	case a.countDelayed(1, len(forged)):
		time.AfterFunc(x.Delay, func() {
			a.countDelayed(-1, -len(forged))
			send(forged)
		})
	default:
		a.countDelayed(-1, -len(forged))
	}
}

// countDelayed reports whether what is held back is within its bounds.
func (a *Attacker) countDelayed(replies, bytes int) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.delayed, a.delayedBytes = a.delayed+replies, a.delayedBytes+bytes
	return a.delayed <= maxDelayed && a.delayedBytes <= maxDelayedBytes
}
