package check

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/lab/bench"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
)

// On a busy machine, a shortened simulation would change the findings.
func init() { mostTime, mostReviewTime = time.Hour, time.Hour }

func load(t *testing.T, source string, assignments ...string) *plan.Plan {
	t.Helper()
	if strings.Contains(source, "period") {
		path := filepath.Join(t.TempDir(), "s.yaml")
		if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
		source = path
	}
	s, err := scenario.Load(source, assignments...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func lines(findings ...Finding) (all string) {
	for _, f := range findings {
		all += fmt.Sprintf("%s %s: %s\n", f.Level, f.Topic, f.Text)
	}
	return all
}

// ofLoop returns the findings that do not depend on this machine.
func ofLoop(t *testing.T, s *plan.Plan) string {
	if s.Team != nil {
		return lines(roundCounter(s)...) + lines(groupStability(s)) + lines(simulateGroup(t.Context(), s)...) + lines(disclosure(s)...)
	}
	own := s.Robots[0]
	loop := linearise(own)
	return lines(loop.stability()) + lines(simulate(t.Context(), own, loop, budgetFor(1))...)
}

// expect wants a line to start with each pattern, or none if that begins with "!".
func expect(t *testing.T, got string, patterns ...string) {
	t.Helper()
	for _, p := range patterns {
		pattern, absent := strings.CutPrefix(p, "!")
		if regexp.MustCompile("(?m)^"+pattern).MatchString(got) == absent {
			t.Errorf("want %q in\n%s", p, got)
		}
	}
}

const (
	motor = `period: 0.001
plant: {type: linear, continuous: true, A: [[-10, 1], [-0.02, -2]], B: [0, 2], C: [1, 0]}
controller: {kp: 100, ki: 200}
reference: {constant: 0.1}`
	lag        = "period: 0.1\nplant: {type: linear, A: 0.9, B: 0.1}\nreference: {constant: 2}\ncontroller: "
	integrator = "period: 1\nplant: {type: tf, num: 1, den: [1, 0], continuous: true}\nreference: {constant: 1}\ncontroller: "
	axes       = "period: 1\nsteps: 30\nplant: {type: linear, A: [[1, 0], [0, 1]], B: [[1, 0], [0, 1]], x0: [1e5, 0.02]}\ncontroller: "
	far        = "period: 0.15\nplant: {type: diffdrive}\nreference: {constant: [10, 0]}\ncontroller: {kp: 4, ki: 0.2}"
	program    = "period: 0.1\nplant: {type: exec, command: [p]}\ncontroller: {kp: 1}\n"
	examples   = "../../../deployments/scenarios/"
	quiet      = "!warning|^problem"
)

func TestWhatIsSaidOfALoop(t *testing.T) {
	for name, c := range map[string]struct {
		source string
		set    []string
		want   []string
	}{
		"delta":      {motor, nil, []string{`problem precision: .* 7\.3% of its motion; delta is to blame; crypto: {delta: 1e-06} works, and so does crypto: {delta: auto, gain_delta: auto}`}},
		"its remedy": {motor, []string{"crypto.delta=1e-06"}, []string{"ok precision", quiet}},
		"gain_delta": {lag + "{kp: 0.00014}", []string{"plant.B=1000"}, []string{`problem precision: .*; gain_delta is to blame; crypto: {gain_delta: 1e-05} works`}},
		"both": {lag + "{kp: 0.014}", []string{"plant.B=10", "crypto={delta: 0.3, gain_delta: 0.01}"},
			[]string{`problem precision: .*delta and gain_delta are to blame; crypto: {delta: 0.003, gain_delta: 0.0001} works`}},
		"slightly":            {lag + "{kp: 1.04}", []string{"crypto.gain_delta=0.2", "plant.x0=0.5"}, []string{"warning precision: .*gain_delta is to blame"}},
		"unstable by a step":  {integrator + "{kp: 1.9}", []string{"crypto.gain_delta=3"}, []string{"problem stability: .* 2.000000 .0.900000 before", "problem precision: .*gain_delta is to blame"}},
		"signal_max too high": {lag + "{type: tf, num: 1, den: [1, 0], continuous: true}", []string{"crypto.signal_max=1e12"}, []string{"problem precision: .*crypto: {signal_max: 10} works"}},
		"a small axis":        {axes + "{type: statespace, D: [[-0.5, 0], [0, -0.5]]}\ncrypto: {delta: 0.1}", nil, []string{"problem precision: quantising moves y2 .* 100% of its motion"}},
		"MPC keeps it":        {axes + "{type: mpc, Q: 1, R: 1, u_min: -1e4}", nil, []string{"ok precision"}},
		"unless coupled": {axes + "{type: mpc, Q: 1, R: 1}", []string{"plant.A=[[1, 1e-6], [0, 1]]"},
			[]string{`(warning|problem) precision: quantising moves y2`}},
		"chaos": {"period: 1\nplant: {type: linear, A: 0, B: 1, x0: 0.3}\ncontroller: {type: nonlinear, terms: y1*(1 - y1), K: 3.9}", nil,
			[]string{"warning precision: .*no finer step helps", "!problem"}},

		"P":         {integrator + "{kp: 0.5}", nil, []string{"ok stability: .* 0.500000", quiet}},
		"PD":        {integrator + "{type: pid, kp: 0.5, kd: 0.1}", nil, []string{"ok stability", quiet}},
		"D":         {integrator + "{type: pid, kd: 0.1}", nil, []string{"warning stability: .*does not decay"}},
		"unstable":  {integrator + "{kp: 3}", nil, []string{"problem stability", "skipped simulation", "!ok"}},
		"too late":  {integrator + "{kp: 1.5}", []string{"network.delay=0.9"}, []string{"problem stability: .*900ms late"}},
		"never":     {integrator + "{kp: 1}", []string{"network.delay=2"}, []string{"skipped stability", "!ok"}},
		"no model":  {program, nil, []string{"skipped stability", "skipped simulation", "!ok"}},
		"at rest":   {integrator + "{kp: 1}", []string{"reference.constant=0"}, []string{"skipped simulation: .*nothing moves", "!ok precision"}},
		"no limits": {lag + "{kp: 1}", nil, []string{"skipped saturation"}},
		"falls":     {"policy", []string{"controller.scale=-1", "plant.dx=[x2, 2*x1 + u1]"}, []string{"skipped stability", "warning simulation: y1 runs away"}},
		"undefined": {lag + "{type: nonlinear, terms: sqrt(y1 - 1), K: 1}", nil, []string{`problem simulation: .*step 0: .*NaN`}},

		"range": {lag + "{kp: 1}", []string{"crypto.scheme=bgv", "reference.constant=1e6"},
			[]string{`problem range: the run stops at step 0: r1 reaches 1e\+06, past the limit of 4.398e\+04; crypto: {delta: auto, gain_delta: auto, signal_max: 1e\+07} works`}},
		"automatic range": {lag + "{type: nonlinear, terms: [r1^9, y1], K: [1, -1]}", []string{"crypto.scheme=bgv"},
			[]string{`problem range: .*"r1\^9" \(term 1\): 512 is past.*signal_max: 10000} works`}},
		"range without a model": {program + "reference: {samples: [1, 2, 1e6]}\ncrypto: {scheme: bgv}", nil, []string{"problem range: the run stops at step 2: r1"}},
		"a growing integral":    {lag + "{kp: 1}", []string{"crypto.scheme=bgv"}, []string{`warning range: the largest signal is xc1 .* after about 4\.4e\+04 s`}},

		"wheels":       {far, nil, []string{`warning saturation: the wheels are at their limit in \d+ of`, "warning windup: .*anti_windup: true"}},
		"a Khepera":    {far, []string{"plant.type=khepera"}, []string{"warning saturation: the wheels"}},
		"anti-windup":  {far, []string{"controller.anti_windup=true"}, []string{"warning saturation", "!.* windup"}},
		"no integral":  {integrator + "{type: pid, kp: 1, kd: 0.2, u_max: 0.125, anti_windup: false}", nil, []string{"warning saturation: u1 is at a limit in 7 of", "!.* windup"}},
		"tf winds up":  {integrator + "{type: tf, num: [0.5, 0.05], den: [1, 0], continuous: true, u_max: 0.1}", nil, []string{"warning windup: .*only pi and pid"}},
		"a rate limit": {integrator + "{kp: 0.5, du_max: 0.125}", nil, []string{"warning saturation: u1 is at a limit", "ok stability: .*while no bound acts"}},
		"MPC":          {examples + "mpc-pendulum.yaml", nil, []string{"ok saturation: u1 .* MPC plans", "ok bounds", "ok rounds", quiet}},
		"infeasible":   {examples + "mpc-pendulum.yaml", []string{"plant.x0=[0.6, 0]"}, []string{"warning bounds: y1 leaves .*at step 0, the MPC problem is infeasible"}},
		"a few rounds": {"../../control/testdata/quadrotor.yaml", []string{"controller.rounds=2"}, []string{`warning rounds: .*rounds: \d+ works`}},
	} {
		t.Run(name, func(t *testing.T) { expect(t, ofLoop(t, load(t, c.source, c.set...)), c.want...) })
	}
}

func TestTheExamplesPass(t *testing.T) {
	files, _ := filepath.Glob(examples + "*.yaml")
	for _, name := range append(files, scenario.BuiltIn()...) {
		t.Run(filepath.Base(name), func(t *testing.T) {
			t.Parallel()
			expect(t, ofLoop(t, load(t, name)), quiet)
		})
	}
}

func TestTheManualsExamplesWork(t *testing.T) {
	page, err := os.ReadFile("../../../docs/controllers.md")
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(page, -1)
	if err != nil || len(blocks) < 7 {
		t.Fatal(err, len(blocks))
	}
	for _, block := range blocks {
		s := load(t, string(block[1]))
		if expect(t, ofLoop(t, s), "ok precision", "!problem|^warning (simulation|windup|bounds|rounds)"); s.Warnings != nil {
			t.Errorf("%s\nwarns: %q", block[1], s.Warnings)
		}
	}
}

func TestTimeAndBytes(t *testing.T) {
	cost := bench.Stages{Step: 12, Critical: 10, RoundTrips: 10, RequestBytes: 50_000, ReplyBytes: 5000, GainBytes: 2048}
	of := func(p *plan.Plan) string {
		s := p.Robots[0]
		return lines(messages(s, cost), bandwidth(s, cost), timing(s, cost), network(s, cost, linearise(s)))
	}
	const pendulum = examples + "mpc-pendulum.yaml"
	expect(t, of(load(t, pendulum)), "ok messages: a step's 10 requests have 48.83 KiB .*2 KiB go once", "note bandwidth: the robot sends 8 Mbit/s and receives 800 kbit/s",
		"ok timing: .* 24% of the 50ms", "note network: with 10 round trips a step, a round trip may take up to 4 ms")
	expect(t, of(load(t, pendulum, "deadline=0.015", "network.delay=0.001")), "warning timing", "warning network: .* up to 0.5 ms")
	expect(t, of(load(t, pendulum, "deadline=0.009")), "problem timing: .* 111% of the 9ms deadline", "warning network: .*no time")
	expect(t, of(load(t, pendulum, "controller.rounds=9")), "warning messages: a worker's cache cannot hold .* 9 stages take 10 requests")
	// With a delay d, z² + (kp·(1 − d) − 1)·z + kp·d has its roots on the circle at d = 1/kp.
	expect(t, of(load(t, integrator+"{kp: 1.6}")), "note network: .*stable only if an input acts within 625 ms")
	expect(t, of(load(t, integrator+"{kp: 0.9}")), "!.*stable only")
}

func TestAReviewMeasuresTheRealMessages(t *testing.T) {
	for name, want := range map[string][]string{
		"policy":               {"note stages: 3 stages.*policy.1 16×2, policy.2 16×16, policy.3 1×16", "ok messages: a step's 3 requests have 159", "note encoding: .*no signal is too large"},
		examples + "tank.yaml": {"ok file: .*A.csv", "ok shape: .*K is 8×10", "ok messages: a request has 10.4"},
	} {
		findings, err := Review(t.Context(), load(t, name))
		if err != nil {
			t.Fatal(err)
		}
		expect(t, lines(findings...), want...)
	}
}
