package attacker

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// unknownLaw names the stand-in for a law of which only the size is seen.
const unknownLaw = "unknown"

// A victim is what has been seen of one run of one robot.
type victim struct {
	mu       sync.Mutex
	run      [16]byte
	n        []byte
	previous [][][]byte
	zero     []byte
	reported bool
}

// tamper returns the reply to send, but for its results, or nil to leave it alone.
func (a *Attacker) tamper(robot string, request, reply []byte) (wire.Reply, *Exchange) {
	plan, planned := a.PlanFor(robot)
	if !planned {
		return wire.Reply{}, nil
	}
	req, reqErr := wire.ParseRequest(request)
	rep, repErr := wire.ParseReply(reply)
	if errors.Join(reqErr, repErr) != nil || req.Header != rep.Header || req.Columns == nil || rep.Columns == nil {
		return wire.Reply{}, nil
	}
	x, size := observe(req, rep)
	if x == nil {
		return wire.Reply{}, nil
	}
	period, aimed := a.recognise(x, req, size)
	if !aimed {
		return wire.Reply{}, nil
	}
	v := a.victims.update(robot, len(reply), func(v *victim) *victim { return cmp.Or(v, new(victim)) })
	v.mu.Lock()
	defer v.mu.Unlock()
	if !bytes.Equal(v.n, req.N) {
		v.n, v.zero = bytes.Clone(req.N), nil
	}
	if v.run != req.Run {
		v.run, v.previous, v.reported = req.Run, nil, false
	}
	x.Strength, x.zero, x.Previous, v.previous = plan.Strength, &v.zero, v.previous, rep.Columns
	if period < plan.From {
		return wire.Reply{}, nil
	}

	strategy := attacks[plan.Attack].Strategy
	first := !v.reported
	v.reported = true
	if err := x.suits(strategy, size); err != nil {
		if first {
			a.log.Warn("the attack does not suit this robot, so its replies stay honest", "attack", plan.Attack, "robot", robot, "reason", err)
		}
		return wire.Reply{}, nil
	}
	if first {
		a.log.Warn("attacking", "attack", plan.Attack, "robot", robot, "k", period)
	}
	x.choices = a.choices(robot, req.K)
	strategy.Tamper(x)
	return wire.Reply{Header: req.Header}, x
}

func (x *Exchange) suits(s Strategy, size bgv.Layout) error {
	if x.Forgery != nil {
		return suitsBGV(s, x.Target, size)
	}
	return s.Suits(x.Target)
}

// observe returns nil unless the reply is a well-formed answer to the request.
// Under Paillier, the size has no tiles.
func observe(req wire.Request, rep wire.Reply) (x *Exchange, size bgv.Layout) {
	if req.Scheme == wire.SchemeBGV {
		size = bgv.Layout(req.Layout)
		if size.Check() != nil || len(rep.Columns) != 1 {
			return nil, size
		}
		f, err := bgv.Forge(size, req.Columns[0], rep.Columns[0])
		if err != nil {
			return nil, size
		}
		return &Exchange{Request: req.Columns, Results: [][][]byte{f.Reply()}, Forgery: f}, size
	}
	size = bgv.Layout{Rows: len(rep.Columns[0]), Signals: len(req.Columns[0]), Columns: len(req.Columns)}
	key, err := paillier.ParsePublicKey(req.N)
	if err != nil || len(rep.Columns) != size.Columns || !isGrid(req.Columns, size.Signals, 2*len(req.N)) || !isGrid(rep.Columns, size.Rows, 2*len(req.N)) {
		return nil, size
	}
	x = &Exchange{Key: key, Request: req.Columns}
	for _, column := range rep.Columns {
		x.Results = append(x.Results, slices.Clone(column))
	}
	return x, size
}

func isGrid(columns [][][]byte, rows, size int) bool {
	return !slices.ContainsFunc(columns, func(column [][]byte) bool {
		return len(column) != rows || slices.ContainsFunc(column, func(c []byte) bool { return len(c) != size })
	})
}

// recognise gives x its Target. It returns the request's period, and whether its
// stage is the one to attack. A hidden law is told by its size alone.
func (a *Attacker) recognise(x *Exchange, req wire.Request, size bgv.Layout) (period uint64, aimed bool) {
	if n := uint64(len(a.loop.Stages)); n > 0 {
		stage := a.loop.Stages[req.K%n]
		if s := stage.Shape(); s.Signals() == size.Signals && s.Results() == size.Rows && (x.Forgery != nil || stage.Name() == req.Law) {
			x.Target = a.loop.Target
			x.Columns = size.Columns
			return req.K / n, int(req.K%n) == a.loop.Stage
		}
	}
	states := min(size.Rows, size.Signals) - 1
	unknown, err := law.New(law.Spec{Name: unknownLaw, Shape: law.Shape{States: states, Measurements: size.Signals - states, Inputs: size.Rows - states}})
	x.Target = Target{Law: unknown, Columns: size.Columns}
	return req.K, err == nil
}
