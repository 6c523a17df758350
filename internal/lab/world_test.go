package lab

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

const examples = "../../deployments/scenarios/"

// Each pair is a world of three independent plants, and one of those plants.
var independent = map[string][2]string{
	"ode":    {`{type: ode, x0: start, dx: "u - pole*x", delay: 0.13}`, `{type: ode, x0: start, dx: "u1 - pole*x1", delay: 0.13}`},
	"linear": {`{type: linear, continuous: true, A: [[-1, 0, 0], [0, -2, 0], [0, 0, -3]], B: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], x0: [1, 2, 3]}`, `{type: ode, x0: start, dx: "u1 - pole*x1"}`},
	"tf": {
		`{type: tf, continuous: true, entries: [[{num: 1, den: [1, 1], delay: 0.04}, 0, 0], [0, {num: 1, den: [1, 2], delay: 0.04}, 0], [0, 0, {num: 1, den: [1, 3], delay: 0.04}]]}`,
		`{type: ode, dx: "u1 - pole*x1", delay: 0.04}`,
	},
}

func TestAWorldOfIndependentPlantsEqualsThosePlantsApart(t *testing.T) {
	const common = `
period: 0.1
duration: 2
reference: {constant: 1}
safe_input: 0.25
network: {delay: 0.04, jitter: 0.03, loss: 0.2, uplink: 0.3}
robots: {a: {params: {pole: 1, start: 1}}, b: {params: {pole: 2, start: 2}, duration: 1.2}, c: {params: {pole: 3, start: 3}}}
`
	laws := map[string]string{
		"paillier": "controller: {kp: 2, ki: 1}\ncrypto: {key_bits: 1024}",
		"bgv":      "controller: {type: pid, kp: 2, ki: 1}\ncrypto: {scheme: bgv}",
		"team":     "controller: {type: team, share: y1, weights: all, quorum: 1, u: r1 - y1 - 0.1*z1}",
	}
	for kind, plants := range independent {
		for name, law := range laws {
			experiment := []string{"plant.noise=0.01", "plant.disturbance=sin(t)"}
			summary, together := simulate(t, Run{Scenario: load(t, common+law+"\nworld: "+plants[0], experiment...), Seed: 3})
			want, apart := simulate(t, Run{Scenario: load(t, common+law+"\nplant: "+plants[1], experiment...), Seed: 3})
			got := summary.Overall()
			if got.Outcome != robot.Completed || got.Missed == 0 || got.Missed != want.Overall().Missed || *got.TwinGap > 1e-3 || len(together) != 20 {
				t.Fatalf("%s, %s: got %+v", kind, name, got)
			}
			for k, samples := range apart {
				for i, s := range samples {
					if y := together[k][i].Y[0]; math.Abs(y-s.Y[0]) > 1e-7 {
						t.Fatalf("%s, %s: in period %d, y of robot %d is %v and not %v", kind, name, k, i+1, y, s.Y[0])
					}
				}
			}
		}
	}
}

// swing integrates the microgrid for one period by the classic Runge-Kutta method.
func swing(x []float64, u []float64, start float64) []float64 {
	const steps, h = 50, 0.1 / 50
	inertia, load := []float64{1.5, 1, 0.8, 1}, []float64{0.9, 0, 0.3, 0}
	slope := func(x []float64) []float64 {
		dx := slices.Concat(x[4:], make([]float64, 4))
		for i := range 4 {
			power := u[i] - 2*x[4+i] + 5*math.Sin(x[(i+1)%4]-x[i]) + 5*math.Sin(x[(i+3)%4]-x[i])
			if start > 1.95 {
				power -= load[i]
			}
			dx[4+i] = power / inertia[i]
		}
		return dx
	}
	ahead := func(by float64, dx []float64) []float64 { return floats.AddScaledTo(make([]float64, 8), x, by, dx) }
	for range steps {
		k1 := slope(x)
		k2 := slope(ahead(h/2, k1))
		k3 := slope(ahead(h/2, k2))
		k4 := slope(ahead(h, k3))
		for i := range k1 {
			k1[i] += 2*k2[i] + 2*k3[i] + k4[i]
		}
		x = ahead(h/6, k1)
	}
	return x
}

func TestTheMicrogridMatchesAnIndependentIntegration(t *testing.T) {
	const starved, from = 1, 40
	for _, attack := range []attacker.Plan{{}, {Attack: "starve", Robot: "east", From: from}} {
		_, periods := simulate(t, Run{Scenario: must(scenario.Load(examples+"microgrid.yaml", "duration=25")), Attack: attack})
		x, power, furthest := make([]float64, 8), make([]float64, 4), 0.0
		for k, samples := range periods {
			u, next := slices.Clone(power), slices.Clone(power)
			isStarved := func(k int) bool { return attack.Attack != "" && k >= from }
			for i, s := range samples {
				furthest = max(furthest, math.Abs(s.Y[0]-x[4+i]))
				disagreement := power[(i+1)%4] + power[(i+3)%4] - 2*power[i]
				if k == 0 || isStarved(k-1) {
					disagreement = 0
				}
				next[i] += 0.1 * (disagreement - 2*x[4+i])
			}
			if isStarved(k) {
				u[starved], next[starved] = 0, power[starved]
			}
			x, power = swing(x, u, float64(k)/10), next
		}
		t.Logf("%+v: within %.2g", attack, furthest)
		if offset := floats.Norm(x[4:], math.Inf(1)); furthest > 1e-4 || offset > 1e-3 {
			t.Errorf("%+v: the run is %g from the integration, whose frequency ends %g off", attack, furthest, offset)
		}
	}
}

func metricsOf(t *testing.T, r Run) []record.Metric {
	t.Helper()
	summary, _, err := r.Simulate(t.Context())
	if all := summary.Overall(); err != nil || all.Outcome != robot.Completed || all.Wrong() > 0 || strings.Contains(fmt.Sprint(all.Warnings), "diverges") {
		t.Fatalf("%+v gives %+v, %v", r.Attack, all, err)
	}
	return summary.Metrics
}

func TestThePlatoonKeepsItsGapsAndNeverReverses(t *testing.T) {
	const metrics = "metrics=[{of: min(-diff(y1))}, {of: min(y2)}]"
	runs := []Run{{Attack: attacker.Plan{Attack: "lie", Strength: 1000}}}
	for _, attack := range []string{"omit", "starve"} {
		runs = append(runs, Run{Attack: attacker.Plan{Attack: attack}}, Run{Attack: attacker.Plan{Attack: attack, Robot: "car3", From: 240}})
	}
	for _, loss := range []string{"0", "0.1", "0.2", "0.5"} {
		runs = append(runs, Run{Scenario: must(scenario.Load(examples+"platoon.yaml", metrics, "network={delay: 0.02, uplink: 0.5, loss: "+loss+"}"))})
	}
	for _, r := range runs {
		r.Scenario = cmp.Or(r.Scenario, must(scenario.Load(examples+"platoon.yaml", metrics)))
		got := metricsOf(t, r)
		t.Logf("%+v: %s", r.Attack, got[0].Clause())
		if gap, speed := *got[0].Min, *got[1].Min; gap < 10 || speed < 0 {
			t.Errorf("%+v: the least gap is %v m, and the least speed %v m/s", r.Attack, gap, speed)
		}
	}
}

func TestTheCarParkUsesItsRoomAndSharesIt(t *testing.T) {
	const cars = "sum(y1[1..12])"
	p := must(scenario.Load("carpark", "metrics=[{of: '"+cars+"'}, {of: 'fuse - y1[13] + "+cars+"'}]"))
	summary, f, err := Run{Scenario: p}.Simulate(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var had []float64
	for _, m := range f.Members[:12] {
		last, _ := m.Trace.Latest()
		had = append(had, last.XC[1])
	}
	used, evenness := *summary.Metrics[0].Mean / *summary.Metrics[1].Mean, slices.Min(had)/slices.Max(had)
	t.Logf("the cars get %.3f of the room, and the least %.3f of what the most gets", used, evenness)
	if used < 0.85 || evenness < 0.8 {
		t.Errorf("the cars get %.3f of the room, in the shares %v", used, had)
	}
}

// The building's load rises twice in this run, and falls once.
const quickSteps = `world.let.building="t < 200 ? 15 : t < 400 ? 40 : t < 600 ? 8 : 30"`

func TestNoBoxAndNoCloudTakesTheCarParkPastItsFuse(t *testing.T) {
	const rises = 2
	// Outside the periods in which the load rises, the second metric is the fuse's current.
	metrics := `metrics=[{of: "y1[13]", at_most: 63}, {of: "t == 200 or t == 600 ? 0 : y1[13]", at_most: 63}, {of: "sum(u1 != 0 and (u1 < 6 or u1 != floor(u1)))"}]`
	random := rand.New(rand.NewPCG(1, 2))
	attacks := mischief(4)
	for _, strength := range []float64{1, -1, 7, -40, 1e6, -1e6} {
		attacks = append(attacks, attacker.Plan{Attack: "lie", Robot: fmt.Sprint("box", 1+random.IntN(12)), From: random.Uint64N(40), Strength: strength})
	}
	for _, attack := range []string{"spoil", "omit", "starve"} {
		attacks = append(attacks, attacker.Plan{Attack: attack, Robot: "box2", From: 30})
	}
	attacks = append(attacks, attacker.Plan{Attack: "omit", Robot: "meter", From: 30}, attacker.Plan{Attack: "starve", Robot: "meter", From: 30})
	p := must(scenario.Load("carpark", "duration=750", quickSteps, metrics))
	for _, attack := range attacks {
		got := metricsOf(t, Run{Scenario: p, Attack: attack, Seed: 1})
		if got[0].Outside > rises || got[1].Outside > 0 || *got[2].Max > 0 {
			t.Errorf("%+v: %s; %s; %s", attack, got[0].Clause(), got[1].Clause(), got[2].Clause())
		}
	}
	trusting := must(scenario.With(p, "controller.let.rise=floor(y1 + max(spare, 0) + all_drawn - round(all_drawn/6)*6)"))
	if got := metricsOf(t, Run{Scenario: trusting, Attack: attacker.Plan{Attack: "lie", Strength: 2.5}}); got[1].Outside == 0 {
		t.Error("a law that trusts the boxes keeps the limit too, so the attacks show nothing")
	}
}

func TestTheCarParkKeepsItsFuseWithSlowCars(t *testing.T) {
	p := must(scenario.Load("carpark", "duration=1500", "world.let.building=20", "params.lag=5", "params.turn=4"))
	got := metricsOf(t, Run{Scenario: p})
	if got[0].Outside > 0 || *got[1].Mean < 0.75*(63-20) {
		t.Errorf("%s; %s", got[0].Clause(), got[1].Clause())
	}
}

func TestAMetricSeesTheWorldAndARobotThatHasEnded(t *testing.T) {
	const source = `
period: 1
duration: 4
params: {gain: 1}
world: {type: linear, A: [[1, 0, 0], [0, 1, 0], [0, 0, 2]], B: [[1, 0], [0, 1], [0, 0]], x0: [0, 0, 1]}
controller: {type: team, share: y1, weights: all, quorum: 1, u: gain}
safe_input: -1
robots: {a: {plant: {y: 1, u: 1}}, b: {params: {gain: 10}, duration: 1, plant: {y: 2, u: 2}}, c: {controller: {u: []}, safe_input: []}}
metrics: [{of: "y1[2]"}, {of: "world[3] + t"}, {of: sum(u1)}, {of: "gain[2]"}]`
	var last []float64
	for _, m := range metricsOf(t, Run{Scenario: load(t, source)}) {
		last = append(last, *m.Last)
	}
	if want := []float64{8, 11, 0, 10}; !slices.Equal(last, want) {
		t.Errorf("the metrics end at %v, and not at %v", last, want)
	}
}
