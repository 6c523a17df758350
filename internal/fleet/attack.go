package fleet

import (
	"cmp"
	"sync"
	"time"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
)

func (o Options) attackOn(id string) *record.Attack {
	if o.Attacker != nil {
		if p, planned := o.Attacker.PlanFor(id); planned {
			return &record.Attack{Name: p.Attack, From: p.From, Strength: p.Strength}
		}
	}
	return nil
}

// A withheldReply holds what the attacker did to a member's latest reply in simulated time.
type withheldReply struct {
	mu      sync.Mutex
	k       uint64
	delay   time.Duration
	dropped bool
}

func (d *withheldReply) set(k uint64, delay time.Duration, dropped bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.k, d.delay, d.dropped = k, delay, dropped
}

func (d *withheldReply) of(k uint64) (delay time.Duration, dropped bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if k != d.k {
		return 0, false
	}
	return d.delay, d.dropped
}

// connectAttacker makes the attacker a part of the experiment: it shares its seed, and in
// simulated time it holds nothing back by the machine's clock.
func (f *Fleet) connectAttacker(o Options) {
	e := f.Plan.Representative().Experiment
	if o.Attacker == nil {
		return
	}
	if e.Seed != nil {
		o.Attacker.Seed(*e.Seed)
	}
	if e.OwnTime() {
		members := map[string]*Member{}
		for _, m := range f.Members {
			members[m.ID] = m
		}
		o.Attacker.Divert(func(id string, k uint64, delay time.Duration, dropped bool) {
			if m := members[id]; m != nil {
				m.withheld.set(k, delay, dropped)
			}
		})
	}
}

// Target returns what an attacker is declared to know: the law, a listed pool,
// and the reference's first value. It aims at a stage counted from 1, or for 0 at
// the last.
func Target(p *plan.Plan, stage int) attacker.Loop {
	s := p.Representative()
	l := attacker.Loop{Scheme: s.Scheme.Name, Stages: s.Law.Stages()}
	if s.Team != nil {
		l.Team = s.Team.Team
	}
	l.Stage = cmp.Or(stage, len(l.Stages)) - 1
	l.Law, l.Columns = l.Stages[l.Stage], s.Checks.Decoys+1
	for _, d := range s.Checks.Pool {
		column, _ := l.Law.EncodeColumn(d) // Review has seen it work
		l.Decoys = append(l.Decoys, column)
	}
	if l.Law.Shape().References > 0 {
		l.SetPoint = s.Reference.At(0)
	}
	return l
}
