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
	Keys     []*scheme.Key // for each cloud; nil for fresh ones
}

// Simulate gives what "veriloop run --fast --seed" gives for one robot, without a
// broker or files. The error says why the run could not begin.
func (r Run) Simulate(ctx context.Context) (record.Robot, record.View, error) {
	s := r.Scenario.Seeded(r.Seed)
	if !s.Plant.Simulated() || s.Length() == 0 {
		return record.Robot{}, record.View{}, errors.New("a simulation needs a simulated plant, and a number of steps")
	}
	a := attacker.Against(fleet.Target(s, r.Stage), nil)
	if r.Attack.Attack != "" {
		if err := a.Launch(r.Attack); err != nil {
			return record.Robot{}, record.View{}, err
		}
	}
	f := fleet.New(s, "r1")
	f.Members[0].Keys = r.Keys
	for _, cheat := range append([]*attacker.Attacker{a}, make([]*attacker.Attacker, s.Clouds-1)...) {
		direct, err := directCloud(s, cheat)
		if err != nil {
			return record.Robot{}, record.View{}, err
		}
		f.Clouds = append(f.Clouds, fleet.Cloud{Direct: direct})
	}
	o := fleet.Options{Fast: true, Patience: noHurry, Attacker: a, Referee: true, Log: slog.New(slog.DiscardHandler)}
	summary, _ := f.Run(ctx, o) // its error is about files
	return summary.Robots[0], f.Members[0].Trace.View(), nil
}

// directCloud returns the transports to a cloud that answers at once, in simulated
// time. It is honest if cheat is nil.
func directCloud(s *scenario.Scenario, cheat *attacker.Attacker) (func(id string) robot.Transport, error) {
	honest, err := cloud.NewEvaluator(s.Public()...)
	return func(id string) robot.Transport {
		return &transport{send: func(request []byte, deliver func([]byte)) {
			reply, _ := honest.AnswerRobot(id, request) // the robot's own requests are never broken
			if cheat == nil {
				deliver(reply)
			} else {
				cheat.Forward(id, request, reply, deliver)
			}
		}}
	}, err
}
