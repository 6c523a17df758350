package lab

import (
	"fmt"
	"testing"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/record"
)

const consensus = `{period: 0.1, duration: 2, plant: {type: linear, A: 1, B: 0.1, noise: 0.01},
  robots: {a: {plant: {x0: -3}}, b: {plant: {x0: 1}}, c: {plant: {x0: 4e5}}},
  controller: {type: team, share: [y1, -2*y1], weights: ring, quorum: 1, u: z1 - 2*y1 + 0.1*z2 + served}}`

func inputsOf(periods [][]record.Sample) (inputs string) {
	for _, samples := range periods {
		for _, s := range samples {
			inputs += fmt.Sprint(s.Verdict, s.U)
		}
	}
	return inputs
}

func TestNoAttackByOneOfThreeCloudsChangesASplitTeamsInputs(t *testing.T) {
	_, whole := simulate(t, Run{Scenario: load(t, consensus)})
	for _, response := range []string{"ban", "skip"} {
		split := load(t, consensus, "crypto.split=true", "clouds=3", "on_tamper="+response)
		for attack, forges := range map[string]bool{"": false, "omit": false, "starve": false, "drop": false, "delay": false, "nudge": true, "garbage": true, "replay": true} {
			summary, periods := simulate(t, Run{Scenario: split, Attack: attacker.Plan{Attack: attack, From: 2}})
			if inputsOf(periods) != inputsOf(whole) {
				t.Errorf("%s, %s: the inputs are %s", response, attack, inputsOf(periods))
			}
			want := 0
			if forges {
				want = map[string]int{"ban": 1, "skip": 18}[response]
			}
			if a := summary.Robots[0]; a.Clouds[0].Alarms != want || a.Alarms() != want {
				t.Errorf("%s, %s: the clouds are %+v", response, attack, a.Clouds)
			}
			if a := summary.Robots[0]; a.Clouds[0].Used+a.Clouds[1].Used+a.Clouds[2].Used != 2*a.Steps {
				t.Errorf("%s, %s: each input takes two clouds, but they are %+v", response, attack, a.Clouds)
			}
		}
	}
}

// Each cloud loses other shares, so a result takes two that have lost the same.
func TestASplitTeamOnALossyNetworkUsesOnlyTrueResults(t *testing.T) {
	run := Run{Scenario: load(t, consensus, "crypto.split=true", "clouds=3", "duration=10", "network={loss: 0.3, uplink: 0.5, delay: 0.02, jitter: 0.01}"), Seed: 1}
	summary, periods := simulate(t, run)
	if all := summary.Overall(); all.Wrong() != 0 || all.Alarms() != 0 || all.Steps < 100 || all.Missed < 30 {
		t.Errorf("got %+v", all)
	}
	if _, again := simulate(t, run); inputsOf(again) != inputsOf(periods) {
		t.Error("the same seed gives another run")
	}
}

func TestASplitMemberWithOneCloudLeftFallsBackAndHoldsUpNobody(t *testing.T) {
	s := load(t, consensus, "crypto.split=true", "clouds=2", "on_miss=local", "fallback={kp: 1}", "reference={constant: 0}")
	summary, _ := simulate(t, Run{Scenario: s, Attack: attacker.Plan{Attack: "nudge", Robot: "a", From: 5}})
	if a, b := summary.Robots[0], summary.Robots[1]; a.Local != 15 || a.Banned() != 1 || b.Steps != 20 || b.Local != 0 {
		t.Errorf("a ended as %+v, and b as %+v", a, b)
	}
}
