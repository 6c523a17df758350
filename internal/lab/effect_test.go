package lab

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

func TestAnAttacksEffectIsTheDistanceFromTheUnattackedRun(t *testing.T) {
	const lone = "{period: 0.1, duration: 3, plant: {type: linear, A: 0.9, B: 0.1, noise: 0.01}, controller: {kp: 2}, reference: {constant: 1}, robots: 2}"
	luck := []string{"network={delay: 0.03, jitter: 0.02, loss: 0.2}", "link_timeout=0"}
	for name, r := range map[string]Run{
		"paillier": {Scenario: load(t, lone, append(luck, "crypto.key_bits=1024")...), Attack: attacker.Plan{Attack: "drop", From: 10, Strength: 0.5}},
		"bgv":      {Scenario: load(t, lone, append(luck, "crypto.scheme=bgv", "verify=none")...), Attack: attacker.Plan{Attack: "offset", Robot: "r2", From: 10}},
		"omit":     {Scenario: must(scenario.Load("formation", append(luck, "duration=9", "controller.quorum=1")...)), Attack: attacker.Plan{Attack: "omit", From: 10}},
		"lie":      {Scenario: must(scenario.Load(examples+"microgrid.yaml", append(luck, "duration=6")...)), Attack: attacker.Plan{Attack: "lie", From: 10}},
	} {
		r.Effect, r.Seed = true, 5
		summary, attacked := simulate(t, r)
		_, unattacked := simulate(t, Run{Scenario: r.Scenario, Seed: 5})
		for i, got := range summary.Robots {
			want := 0.0
			for k, samples := range attacked {
				want = max(want, floats.Distance(samples[i].Y, unattacked[k][i].Y, 2))
			}
			if got.AttackEffect == nil || *got.AttackEffect != want {
				t.Errorf("%s: the effect on %s is %v, and not %v", name, got.ID, *cmp.Or(got.AttackEffect, new(math.NaN())), want)
			}
		}
		if !strings.Contains(summary.Sentence(), "which moved") {
			t.Errorf("%s: the headline is %q", name, summary.Sentence())
		}
	}
}

func TestAnAttackThatChangesNothingHasNoEffect(t *testing.T) {
	p := must(scenario.Load("formation", "duration=3", "clouds=2", "plant.noise=0.001"))
	summary, _ := simulate(t, Run{Scenario: p, Attack: attacker.Plan{Attack: "nudge", From: 3}, Effect: true})
	if all := summary.Overall(); *all.AttackEffect != 0 || strings.Contains(summary.Sentence(), "moved") {
		t.Errorf("the effect is %v: %s", *all.AttackEffect, summary.Sentence())
	}
	summary, _ = simulate(t, Run{Scenario: p, Attack: attacker.Plan{Attack: "nudge", From: 300}, Effect: true})
	if effect := summary.Overall().AttackEffect; effect != nil {
		t.Errorf("an attack that never began has the effect %v", *effect)
	}
}

func TestAMemberCanLieOrSpoilAtEveryCloud(t *testing.T) {
	const source = "{period: 1, duration: 3, robots: 3, clouds: 3, plant: {type: linear, A: 0, B: 1}, controller: {type: team, share: seat, weights: all, u: z1}}"
	for _, split := range []string{"crypto.split=false", "crypto.split=true"} {
		summary, periods := simulate(t, Run{Scenario: load(t, source, split), Attack: attacker.Plan{Attack: "lie", From: 1, Strength: 10}})
		if sums := []float64{periods[0][2].U[0], periods[1][2].U[0]}; !slices.Equal(sums, []float64{6, 16}) || summary.Overall().Wrong() > 0 || summary.Robots[0].Attack == nil {
			t.Errorf("with %s, a lie gives the sums %v: %s", split, sums, summary.Sentence())
		}
		summary, _ = simulate(t, Run{Scenario: load(t, source, split), Attack: attacker.Plan{Attack: "spoil", Robot: "r2", From: 1}})
		if summary.Count(robot.Tampered) != 3 || summary.Overall().Steps != 3 {
			t.Errorf("with %s, a spoilt share gives: %s", split, summary.Sentence())
		}
	}
}
