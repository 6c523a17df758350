package attacker

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// The bounds on what is remembered about robots and held back from them.
const (
	maxVictims = 1024
	maxDelayed = 4096
)

// A Plan says whom to attack, how, and from when.
type Plan struct {
	Attack   string
	Robot    string  // empty for every robot
	From     uint64  // the first k to attack
	Strength float64 // zero for the attack's default
}

// An Attacker passes replies on unchanged until a Plan is launched. It is safe
// for concurrent use.
type Attacker struct {
	target Target
	log    *slog.Logger

	mu      sync.Mutex
	plans   map[string]Plan // by Robot
	victims map[string]*victim
	delayed int
}

// A victim is what has been seen of one run of one robot.
type victim struct {
	mu       sync.Mutex
	run      [16]byte
	n        []byte
	previous [][][]byte
	zero     []byte
	reported bool
}

// New returns an Attacker that knows t, whose Law may be nil. Against requests
// for another law it knows only that the last result is a plant input.
func New(t Target, log *slog.Logger) *Attacker {
	return &Attacker{
		target: t, log: cmp.Or(log, slog.New(slog.DiscardHandler)),
		plans: map[string]Plan{}, victims: map[string]*victim{},
	}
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
	if a.target.Law != nil {
		if err := attack.Strategy.Suits(a.target); err != nil {
			return fmt.Errorf("the attack %s does not suit this loop: %w", p.Attack, err)
		}
	}
	p.Strength = cmp.Or(p.Strength, attack.Strength)
	a.mu.Lock()
	a.plans[p.Robot] = p
	a.mu.Unlock()
	a.log.Warn("the attacker is active: replies will be tampered with",
		"attack", p.Attack, "robot", cmp.Or(p.Robot, "all"), "from", p.From, "strength", p.Strength)
	return nil
}

func (a *Attacker) planFor(robot string) (Plan, *victim) {
	a.mu.Lock()
	defer a.mu.Unlock()
	p, ok := a.plans[robot]
	if !ok {
		if p, ok = a.plans[""]; !ok {
			return p, nil
		}
	}
	if a.victims[robot] == nil {
		if len(a.victims) == maxVictims {
			clear(a.victims)
		}
		a.victims[robot] = new(victim)
	}
	return p, a.victims[robot]
}

// Forward passes the reply to a robot's request on to send: changed or not, now,
// later or never. It has the form of cloud.Config.Forward.
func (a *Attacker) Forward(robot string, request, reply []byte, send func([]byte)) {
	header, x := a.tamper(robot, request, reply)
	if x == nil {
		send(reply)
		return
	}
	forged := wire.Reply{Header: header, Columns: x.Results}.Marshal()
	switch {
	case x.Drop:
	case x.Delay <= 0:
		send(forged)
	case a.countDelayed(1) <= maxDelayed:
		time.AfterFunc(x.Delay, func() {
			a.countDelayed(-1)
			send(forged)
		})
	default:
		a.countDelayed(-1)
	}
}

func (a *Attacker) countDelayed(change int) int {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.delayed += change
	return a.delayed
}

// tamper returns nil to leave the reply alone.
func (a *Attacker) tamper(robot string, request, reply []byte) (wire.Header, *Exchange) {
	plan, v := a.planFor(robot)
	if v == nil {
		return wire.Header{}, nil
	}
	req, x := a.observe(request, reply)
	if x == nil {
		return wire.Header{}, nil
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if !bytes.Equal(v.n, req.N) {
		v.n, v.zero = bytes.Clone(req.N), nil
	}
	if v.run != req.Run {
		v.run, v.previous, v.reported = req.Run, nil, false
	}
	x.Strength, x.zero, x.Previous = plan.Strength, &v.zero, v.previous
	v.previous = nil
	for _, column := range x.Results {
		v.previous = append(v.previous, slices.Clone(column))
	}
	if req.K < plan.From {
		return wire.Header{}, nil
	}

	strategy := attacks[plan.Attack].Strategy
	first := !v.reported
	v.reported = true
	if err := strategy.Suits(x.Target); err != nil {
		if first {
			a.log.Warn("the attack does not suit this robot, so its replies stay honest", "attack", plan.Attack, "robot", robot, "reason", err)
		}
		return wire.Header{}, nil
	}
	if first {
		a.log.Warn("attacking", "attack", plan.Attack, "robot", robot, "k", req.K)
	}
	strategy.Tamper(x)
	return req.Header, x
}

// observe returns nil unless the reply is a well-formed answer to the request.
func (a *Attacker) observe(request, reply []byte) (wire.Request, *Exchange) {
	req, reqErr := wire.ParseRequest(request)
	rep, repErr := wire.ParseReply(reply)
	key, keyErr := paillier.ParsePublicKey(req.N)
	if errors.Join(reqErr, repErr, keyErr) != nil || req.Header != rep.Header || len(req.Columns) != len(rep.Columns) {
		return req, nil
	}
	signals, results := len(req.Columns[0]), len(rep.Columns[0])
	if !isGrid(req.Columns, signals, 2*len(req.N)) || !isGrid(rep.Columns, results, 2*len(req.N)) {
		return req, nil
	}
	t := a.target
	if t.Law == nil || t.Law.Name() != req.Law || t.Law.Shape().Signals() != signals || t.Law.Shape().Results() != results {
		states := min(results, signals) - 1
		unknown, err := law.New(law.Spec{Name: "unknown", Shape: law.Shape{States: states, Measurements: signals - states, Inputs: results - states}})
		if err != nil {
			return req, nil
		}
		t = Target{Law: unknown}
	}
	t.Columns = len(req.Columns)
	return req, &Exchange{Target: t, Key: key, Request: req.Columns, Results: rep.Columns}
}

func isGrid(columns [][][]byte, rows, size int) bool {
	return !slices.ContainsFunc(columns, func(column [][]byte) bool {
		return len(column) != rows || slices.ContainsFunc(column, func(c []byte) bool { return len(c) != size })
	})
}
