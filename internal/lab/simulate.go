package lab

import (
	"context"
	"errors"
	"log/slog"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
)

// A Run is one simulation, with real encryption and the real loop.
type Run struct {
	Scenario *scenario.Scenario
	Seed     uint64
	Attack   attacker.Plan // none if it names none
	Stage    int           // to attack, counted from 1; 0 is the last
	Key      *scheme.Key   // nil for a fresh one
}

// Simulate gives what "veriloop run --fast --seed" gives for one robot, without a
// broker or files. The error says why the run could not begin.
func (r Run) Simulate(ctx context.Context) (record.Robot, record.View, error) {
	s := r.Scenario.Seeded(r.Seed)
	if !s.Plant.Simulated() || s.Length() == 0 {
		return record.Robot{}, record.View{}, errors.New("a simulation needs a simulated plant, and a number of steps")
	}
	honest, err := cloud.NewEvaluator(s.Public()...)
	a := attacker.Against(fleet.Target(s, r.Stage), nil)
	if err == nil && r.Attack.Attack != "" {
		err = a.Launch(r.Attack)
	}
	if err != nil {
		return record.Robot{}, record.View{}, err
	}
	f := fleet.New(s, "r1")
	m := f.Members[0]
	m.Key = r.Key
	o := fleet.Options{Attacker: a, Referee: true, Log: slog.New(slog.DiscardHandler)}
	o.Offline = func(ctx context.Context, c robot.Config, p robot.Plant) robot.Result {
		return RunOffline(ctx, c, p, func(request []byte) (reply []byte) {
			if reply, err = honest.AnswerRobot(m.ID, request); err == nil {
				a.Forward(m.ID, request, reply, func(forged []byte) { reply = forged }) // at once, in simulated time
			}
			return reply
		})
	}
	summary, _ := f.Run(ctx, o) // its error is about files
	return summary.Robots[0], m.Trace.View(), err
}
