package control_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/lab"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/wire"
)

func TestTamperingWithAnyStageStopsTheRobotThere(t *testing.T) {
	for name, keys := range map[string][]string{
		examples + "mpc-pendulum.yaml": {"controller.horizon=3"}, examples + "wood-berry.yaml": {"controller.horizon=4", "controller.rounds=3"},
		"policy": nil, examples + "swing-up.yaml": nil, examples + "motor.yaml": nil,
	} {
		for _, scheme := range schemes {
			// With no decoy, the fingerprint alone must see an error of one unit.
			p := must(scenario.Load(name, append(keys, "crypto.scheme="+scheme, "crypto.key_bits=1024", "verify.decoys=0", "steps=3")...))
			s := p.Robots[0]
			key, stages := must(s.Scheme.NewKey(t.Context())), len(s.Law.Stages())
			for stage := range stages {
				honest, a := must(cloud.NewEvaluator(s.Law.Distinct()...)), attacker.Against(fleet.Target(p, stage+1), nil)
				if err := a.Launch(attacker.Plan{Attack: "nudge", From: 1}); err != nil {
					t.Fatal(err)
				}
				var last uint64
				result := lab.RunOffline(t.Context(), s.Config(key), must(sim.Open(t.Context(), s, plan.Opening{})), func(request []byte) (reply []byte) {
					last = must(wire.ParseRequest(request)).K
					a.Forward("r1", request, must(honest.AnswerRobot("r1", request)), func(forged []byte) { reply = forged })
					return reply
				})
				named := stages == 1 || strings.HasPrefix(result.Reason, fmt.Sprintf("stage %d of %d: ", stage+1, stages))
				if result.Outcome != robot.Tampered || result.Steps != 1 || last != uint64(stages+stage) || !named {
					t.Errorf("%s under %s, stage %d: %+v after request %d", name, scheme, stage+1, result, last)
				}
			}
		}
	}
}
