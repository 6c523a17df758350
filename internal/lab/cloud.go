package lab

import (
	"sync"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

// directCloud returns a cloud with no broker, which answers in simulated time. It is
// honest if cheat is nil.
func directCloud(s *plan.Plan, cheat *attacker.Attacker) (fleet.Cloud, error) {
	if cheat == nil {
		cheat = attacker.Against(fleet.Target(s, 0), nil) // with no plan
	}
	if s.Team != nil {
		return directTeamCloud(s, cheat), nil
	}
	honest, err := cloud.NewEvaluator(s.Public()...)
	return fleet.Cloud{Direct: func(id string) robot.Transport {
		return &transport{send: func(request []byte, deliver func([]byte)) {
			reply, _ := honest.AnswerRobot(id, request) // the robot's own requests are never broken
			cheat.Forward(id, request, reply, deliver)
		}}
	}}, err
}

func directTeamCloud(s *plan.Plan, cheat *attacker.Attacker) fleet.Cloud {
	rounds := cloud.NewLockstep(s.Team.Team)
	var mu sync.Mutex
	inboxes := map[string]func([]byte){}
	answer := func(id string, reply wire.Reply) {
		mu.Lock()
		deliver := inboxes[id]
		mu.Unlock()
		cheat.Forward(id, nil, reply.Marshal(), deliver)
	}
	return fleet.Cloud{Rounds: rounds, Direct: func(id string) robot.Transport {
		return &transport{send: func(share []byte, deliver func([]byte)) {
			mu.Lock()
			inboxes[id] = deliver
			mu.Unlock()
			cheat.Observe(id, share)
			_ = rounds.Submit(id, share, answer) // the members' own shares are never broken
		}}
	}}
}

// HonestCloud returns a cloud with no broker, which answers in simulated time.
func HonestCloud(p *plan.Plan) (fleet.Cloud, error) { return directCloud(p, nil) }
