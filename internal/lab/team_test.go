package lab

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/masks"
)

func init() {
	attacker.Register(attacker.Attack{Name: "fickle", Strength: 1, Strategy: fickle{}})
}

// fickle sends only true results, but of whom and to whom it likes. Its strength seeds
// its moods, which last for a few rounds and are the same for all members.
type fickle struct{}

func (fickle) Suits(attacker.Target) error { return nil }
func (fickle) Tamper(*attacker.Exchange)   {}
func (fickle) SuitsTeam(*masks.Team) error { return nil }

func (fickle) TamperTeam(x *attacker.TeamExchange) {
	mood := rand.New(rand.NewPCG(uint64(x.Strength), x.Period/12))
	favourite, odds := mood.IntN(x.Team.Size()), mood.Float64()
	switch mood.IntN(6) {
	case 0:
		x.LeaveOut(func(int) bool { return x.Rand().Float64() < odds })
	case 1:
		x.LeaveOut(func(member int) bool { return member%2 != x.Member%2 }) // two teams that do not know of each other
	case 2:
		x.Drop = x.Member == favourite
	case 3:
		x.Drop = x.Rand().Float64() < odds
	case 4: // only the favourite ever learns that all were served
		x.Drop = x.Period%2 == 1 && x.Member != favourite
	}
}

// simulate returns the summary, and the samples of each period.
func simulate(t *testing.T, r Run) (record.Summary, [][]record.Sample) {
	t.Helper()
	summary, f, err := r.Simulate(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var periods [][]record.Sample
	for _, m := range f.Members {
		v := m.Trace.View()
		if v.Stride != 1 {
			t.Fatal("the trace is thinned")
		}
		for k, s := range v.Samples {
			if k == len(periods) {
				periods = append(periods, nil)
			}
			periods[k] = append(periods[k], s)
		}
	}
	return summary, periods
}

func load(t *testing.T, source string, assignments ...string) *plan.Plan {
	path := filepath.Join(t.TempDir(), "s.yaml")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	return must(scenario.Load(path, assignments...))
}

func total(samples []record.Sample) (sum float64) {
	for _, s := range samples {
		sum += s.U[0]
	}
	return sum
}

func TestARingLosesDisagreementAtItsSlowestRate(t *testing.T) {
	source := "period: 0.033\nsteps: 200\nplant: {type: linear, A: 0, B: 1, continuous: true}\n" +
		"controller: {type: team, share: y1, weights: ring, u: z1 - 2*y1}\nrobots:\n"
	for i := range 12 {
		source += fmt.Sprintf("  m%d: {plant: {x0: %v}}\n", i, 5+100*math.Cos(float64(i)*math.Pi/6))
	}
	summary, periods := simulate(t, Run{Scenario: load(t, source)})
	disagreement := func(k int) (norm float64) {
		for _, s := range periods[k] {
			norm = math.Hypot(norm, s.Y[0]-5)
		}
		return norm
	}
	if factor := math.Pow(disagreement(199)/disagreement(0), 1.0/199); math.Abs(factor-0.991158) > 5e-7 {
		t.Errorf("the factor is %.7f", factor)
	}
	if all := summary.Overall(); all.Wrong() != 0 || *all.TwinGap == 0 || *all.TwinGap > 1e-5 {
		t.Errorf("%d wrong inputs, and %g from the twin", all.Wrong(), *all.TwinGap)
	}
}

func TestARealNightOfCharging(t *testing.T) {
	dir := must(filepath.Abs("../../../shared/data/charging"))
	if _, err := os.Stat(dir); err != nil {
		t.Skip("the sessions are not part of the project")
	}
	source := fmt.Sprintf(`period: 900
steps: 96
robots: %s/sessions.csv
reference: {samples: %[1]s/households.csv}
plant: {type: linear, A: 1, B: 0.25}
controller:
  type: team
  weights: all
  share: "t/900 >= first && t/900 < end ? clip(4*(need - y1), 0, 7.2) : 0"
  u: "v1 * min(1, max(limit - r1, 0) / max(z1, 1e-9))"
`, dir)
	for limit, want := range map[string]string{"1000": "134.19 kW, 785.24 kWh", "80": "80.00 kW, 735.12 kWh"} {
		_, periods := simulate(t, Run{Scenario: load(t, source, "params.limit="+limit)})
		var peak, energy float64
		for _, samples := range periods {
			peak, energy = max(peak, total(samples)+samples[0].R[0]), energy+total(samples)/4
		}
		if got := fmt.Sprintf("%.2f kW, %.2f kWh", peak, energy); got != want {
			t.Errorf("under a limit of %s: %s, not %s", limit, got, want)
		}
	}
}

// mischief lists attacks that raise no alarm.
func mischief(seeds int) []attacker.Plan {
	plans := []attacker.Plan{{}, {Attack: "omit"}, {Attack: "starve", From: 30}, {Attack: "drop", Strength: 0.3}}
	for seed := range seeds {
		plans = append(plans, attacker.Plan{Attack: "fickle", Strength: float64(seed + 1)})
	}
	return plans
}

func TestChargingKeepsItsLimitWhateverTheCloudDoes(t *testing.T) {
	const limit = 130
	peakOf := func(s *plan.Plan, plan attacker.Plan) (peak float64) {
		summary, periods := simulate(t, Run{Scenario: s, Attack: plan, Seed: 1})
		if all := summary.Overall(); all.Outcome != robot.Completed || all.Wrong() != 0 {
			t.Errorf("%v: %s, with %d wrong inputs", plan, all.Outcome, all.Wrong())
		}
		for _, samples := range periods {
			peak = max(peak, total(samples))
		}
		return peak
	}
	s := must(scenario.Load("charging"))
	for _, plan := range mischief(3) {
		peak := peakOf(s, plan)
		if peak > limit || (plan.Attack == "" && peak < 0.9*limit) {
			t.Errorf("%v: the peak is %v kW", plan, peak)
		}
	}
	naive := must(scenario.With(s, "controller.u=(t/3 >= arrive && t/3 < leave)*reserve + v1*min(1, (limit - members*reserve)/(z1 + 0.001))"))
	if peak := peakOf(naive, attacker.Plan{Attack: "omit"}); peak <= limit {
		t.Errorf("a law that forgets the absent peaks at only %v kW, so the attack shows nothing", peak)
	}
}

func TestAFormationKeepsItsDistancesWhateverTheCloudDoes(t *testing.T) {
	const usual = 0.5
	nearest := func(s *plan.Plan, plan attacker.Plan) float64 {
		_, periods := simulate(t, Run{Scenario: s, Attack: plan, Seed: 1})
		least := math.Inf(1)
		for _, samples := range periods {
			for i, a := range samples {
				for _, b := range samples[:i] {
					least = min(least, math.Hypot(a.State[0]-b.State[0], a.State[1]-b.State[1]))
				}
			}
		}
		return least
	}
	s := must(scenario.Load("formation", "link_timeout=0"))
	for _, plan := range append(mischief(12), attacker.Plan{Attack: "starve", Robot: "r1", From: 30}, attacker.Plan{Attack: "omit", Robot: "r2", From: 30}) {
		if least := nearest(s, plan); least < usual/2 {
			t.Errorf("%v: two robots came within %.3f m", plan, least)
		}
	}
	naive := must(scenario.With(s, `controller.u=["4*(r1 - y1)", "4*(r2 - y2)"]`))
	if least := nearest(naive, attacker.Plan{Attack: "starve", Robot: "r1"}); least >= usual/2 {
		t.Errorf("robots that do not wait keep %.3f m apart, so the attack shows nothing", least)
	}
}

func TestEveryForgeryAlarmsItsVictimAtOnceAndIsCountedIfNothingChecks(t *testing.T) {
	s := must(scenario.Load("formation", "duration=1.5"))
	for _, attack := range []string{"offset", "gain", "nudge", "replay", "swap", "garbage"} {
		plan := attacker.Plan{Attack: attack, Robot: "r2", From: 3}
		summary, _ := simulate(t, Run{Scenario: s, Attack: plan})
		victim := summary.Robots[1]
		if summary.Count(robot.Tampered) != 1 || victim.HaltedAt == nil || *victim.HaltedAt != 3 || summary.Overall().Wrong() != 0 {
			t.Errorf("%s: got %+v", attack, victim)
		}
		spared, _ := simulate(t, Run{Scenario: must(scenario.With(s, "clouds=2")), Attack: plan})
		if all := spared.Overall(); all.Outcome != robot.Completed || all.Missed != 0 || spared.Robots[1].Banned() != 1 {
			t.Errorf("%s, with a spare: got %+v", attack, all)
		}
	}
	summary, _ := simulate(t, Run{Scenario: must(scenario.With(s, "verify=none")), Attack: attacker.Plan{Attack: "offset", Robot: "r2", From: 3, Strength: 1}})
	if wrong := summary.Robots[1].Wrong(); wrong != 7 || summary.Overall().Wrong() != 7 {
		t.Errorf("with no checks, %d of 7 wrong inputs were counted", wrong)
	}
}

func TestMembersSeeWhoWasPresentAndWhoWasServed(t *testing.T) {
	const source = `{period: 1, duration: 4, robots: 3, safe_input: [-1, -1], plant: {type: linear, A: 0, B: [[0, 0]]},
  controller: {type: team, share: 1, weights: all, quorum: 1, u: [present, served]}}`
	for attack, want := range map[string]string{"starve": "[[3 0] [3 3] [3 2] [3 2]]", "omit": "[[3 0] [2 2] [2 2] [2 2]]"} {
		_, periods := simulate(t, Run{Scenario: load(t, source), Attack: attacker.Plan{Attack: attack, Robot: "r3", From: 1}})
		var seen [][]float64
		for _, samples := range periods {
			seen = append(seen, samples[0].U)
		}
		if fmt.Sprint(seen) != want || periods[1][2].Verdict != robot.StepMissed {
			t.Errorf("under %s, r1 saw %v", attack, seen)
		}
	}
}

func TestATeamGoesOnAroundBadSamplesAndOnItsFallback(t *testing.T) {
	const source = `{period: 1, duration: 6, on_miss: local, fallback: {kp: 0.5}, return_after: 1, reference: {constant: 0},
  plant: {type: linear, A: 0.5, B: 1, x0: 1}, robots: {a: , b: {plant: {x0: 40, y_max: 15}}},
  controller: {type: team, share: y1, weights: all, u: -0.1*z1}}`
	_, periods := simulate(t, Run{Scenario: load(t, source)})
	var verdicts []robot.Verdict
	for _, samples := range periods {
		verdicts = append(verdicts, samples[0].Verdict, samples[1].Verdict)
	}
	if want := []robot.Verdict{"local", "missed", "local", "missed", "local", "ok", "ok", "ok"}; !slices.Equal(verdicts[:8], want) {
		t.Errorf("got %v", verdicts)
	}
}

// counting is a team whose members apply how many were present, or -1 in a miss.
const counting = `{period: 1, duration: 200, link_timeout: 0, safe_input: -1, plant: {type: linear, A: 0, B: 0}, robots: {a: , b: , c: },
  controller: {type: team, share: 1, weights: all, quorum: 1, u: z1}}`

func TestAShareThatIsLostOrLateIsAbsentForEveryone(t *testing.T) {
	for network, want := range map[string]struct{ missed, absent float64 }{
		"{delay: 5}":                {1, 0},
		"{delay: 5, uplink: 0.5}":   {1, 1},
		"{delay: 0.9, uplink: 0.5}": {0, 0},
		"{delay: 0.9, uplink: 0.6}": {1, 1},
		"{loss: 0.5}":               {0.5, 0},
		"{loss: 0.5, uplink: 0.5}":  {0.5, 0.25},
		"{loss: 0.5, uplink: 1}":    {0.5, 0.5},
	} {
		_, periods := simulate(t, Run{Scenario: load(t, counting, "robots.c.network="+network), Seed: 1})
		var missed, absent float64
		for k, samples := range periods {
			a, b, c := samples[0], samples[1], samples[2]
			if a.U[0] != b.U[0] || a.U[0] < 2 || (a.U[0] == 2 && c.U[0] != -1) || !slices.Equal(a.TwinU, a.U) {
				t.Fatalf("%s, period %d: the inputs are %v, %v and %v, and a's twin has %v", network, k, a.U, b.U, c.U, a.TwinU)
			}
			absent += (3 - a.U[0]) / 200
			if c.U[0] == -1 {
				missed += 1. / 200
			}
		}
		if math.Abs(missed-want.missed) > 0.08 || math.Abs(absent-want.absent) > 0.08 {
			t.Errorf("%s: c missed %.2f of the periods, and was absent in %.2f", network, missed, absent)
		}
	}
}
