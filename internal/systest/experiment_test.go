package systest

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/lab"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
)

// lag is x′ = −x + u under PI control.
const lag = `period: 0.1
steps: 60
plant: {type: linear, continuous: true, A: -1, B: 1}
controller: {type: pi, kp: 3, ki: 4}
reference: {constant: 1}
crypto: {key_bits: 1024}
`

func withoutLatency(rows []row) []row {
	for _, r := range rows {
		delete(r, "latency_ms")
	}
	return rows
}

func TestADelayedLoopMatchesItsClosedForm(t *testing.T) {
	t.Parallel()
	_, rows := runFast(t, 0, writeFile(t, "s.yaml", lag), "--set", "network.delay=0.06")
	relax := func(x, u, seconds float64) float64 { return u + (x-u)*math.Exp(-seconds) }
	var x, integral, before float64
	for _, row := range rows {
		u := 3*(1-x) + 4*integral
		if math.Abs(row.floats("y")[0]-x) > 1e-3 || math.Abs(row.floats("u")[0]-u) > 3e-3 {
			t.Fatalf("want y = %v and u = %v in %v", x, u, row)
		}
		x, integral, before = relax(relax(x, before, 0.06), u, 0.04), integral+0.1*(1-x), u
	}
}

func TestASeedRepeatsARun(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "s.yaml", lag+"verify: {decoys: 1, fingerprint: false}\nafter_stop: 0.5\nnetwork: {delay: 0.05, jitter: 0.04, loss: 0.1}\n")
	const noise = "plant.noise=0.01"
	for _, attack := range []string{"guess", "drop"} {
		run := func(seed string) (record.Summary, []row) {
			p := veriloop(t, "run", file, "--set", noise, "--fast", "--json", "--out", ".", "--seed", seed, "--attack", attack, "--attack-from", "20")
			eventually(t, "the end", func() bool { return !p.running() })
			return p.summary(), withoutLatency(p.rows("r1"))
		}
		summary, first := run("7")
		_, again := run("7")
		if _, other := run("8"); !reflect.DeepEqual(first, again) || reflect.DeepEqual(first, other) || *summary.Seed != 7 || len(first) <= 20 {
			t.Errorf("%s: with one seed:\n%v\n%v\nand with another:\n%v", attack, first, again, other)
		}
		// A sweep's runs need no broker, and give the same.
		simulated, _, err := lab.Run{Scenario: must(scenario.Load(file, noise)), Seed: 7, Attack: attacker.Plan{Attack: attack, From: 20}, Effect: true}.Simulate(t.Context())
		check(t, err)
		offline := simulated.Robots[0]
		offline.Latency, offline.Clouds[0].Broker = summary.Robots[0].Latency, summary.Robots[0].Clouds[0].Broker
		if got, want := string(must(files.JSON(offline))), string(must(files.JSON(summary.Robots[0]))); got != want {
			t.Errorf("%s: got %s, not %s", attack, got, want)
		}
	}
	program, _ := shellPlant(t, "exit", "")
	veriloop(t, "run", program, "--seed", "0").exits(2).says("--seed is for simulations")
}

func TestARerunNeedsNoOriginal(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "s.yaml", strings.Replace(lag, "A: -1", "A: model/A.csv", 1))
	dir := filepath.Dir(file)
	check(t, os.Mkdir(filepath.Join(dir, "model"), 0o755))
	check(t, os.WriteFile(filepath.Join(dir, "model/A.csv"), []byte("-2\n"), 0o644))
	samples := writeFile(t, "set points.csv", "r\n1\n2\n3\n")
	first := veriloop(t, "run", file, "--fast", "--out", ".", "--steps", "9", "--seed", "3", "--set", "plant.noise=0.1", "--set", "reference={samples: "+samples+"}").exits(0)
	check(t, os.RemoveAll(dir))
	check(t, os.Remove(samples))

	saved := first.path("rerun/scenario.yaml")
	_, again := runFast(t, 0, saved, "--seed", "3")
	if len(again) != 9 || !reflect.DeepEqual(withoutLatency(again), withoutLatency(first.rows("r1"))) {
		t.Errorf("got %v", again)
	}
	if text := string(must(os.ReadFile(saved))); !strings.Contains(text, "veriloop run scenario.yaml --fast --seed 3\n") {
		t.Error("the scenario does not say how to run it:\n", text)
	}
}

func TestTheVerdictLeadsWithTheWrongInputs(t *testing.T) {
	t.Parallel()
	p := veriloop(t, "run", "paper", "--fast", "--out", ".", "--steps", "30", "--attack", "swap", "--attack-from", "10").exits(0)
	const verdict = "20 wrong inputs accepted under the attack swap from step 10, which moved y1 of r1 by up to 0.877 m. r1 completed 30 steps"
	if !strings.HasPrefix(p.stdout.String(), verdict) || !strings.Contains(string(must(os.ReadFile(p.path("report.html")))), verdict) {
		t.Error("the verdict is missing")
	}
	for _, field := range []string{`"veriloop": "`, `"scenario": "paper"`, `"--attack-from"`, `"name": "swap"`, `"from": 10`, `"wrong_inputs": 20`} {
		if !strings.Contains(string(must(os.ReadFile(p.path("summary.json")))), field) {
			t.Error("the summary lacks ", field)
		}
	}
	if r, _ := runFast(t, 0, "paper", "--steps", "30"); *r.WrongInputs != 0 || r.Attack != nil || r.Warnings != nil {
		t.Errorf("an honest run gave %+v", r)
	}
}

func TestTheSummaryHasTheDamageOfTheLastInput(t *testing.T) {
	t.Parallel()
	var r record.Robot
	var rows []row
	for seed := 0; r.Wrong() != 1 && seed < 50; seed++ { // until just one guess is lucky
		r, rows = runFast(t, 3, "paper", "--attack", "copy", "--attack-from", "20", "--seed", strconv.Itoa(seed))
	}
	var distances []float64
	for _, row := range rows {
		distances = append(distances, floats.Distance(row.floats("r"), row.floats("y"), 2))
	}
	if last := distances[len(distances)-1]; r.Tracking.Max != last || last <= slices.Max(distances[:len(distances)-1]) {
		t.Errorf("got %+v for %v", r.Tracking, distances)
	}
	// Here no row follows the one wrong input.
	r, _ = runFast(t, 0, writeFile(t, "s.yaml", lag), "--set", "verify=none", "--attack", "offset", "--attack-from", "59", "--attack-strength", "100")
	if want := 100 * (1 - math.Exp(-0.1)); math.Abs(*r.FinalError-want) > 0.01 || r.Tracking.Max > 1 || *r.WrongInputs != 1 {
		t.Errorf("got %+v and %v, not %v", r, *r.FinalError, want)
	}
}

func TestResultsSayWhatWouldMislead(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "s.yaml", lag)
	for want, args := range map[string][]string{
		"closed loop is unstable":  {"--set", "controller.kp=21"},
		"the loop diverges":        {"--set", "plant={type: ode, dx: [x1 + 0*u1], x0: [0.1]}"},
		"reference waited during ": {"--set", "network.loss=0.3", "--set", "reference={formula: sin(t)}"},
		"":                         {"--set", "network.loss=0.3", "--set", "reference={formula: sin(t), clock: time}"},
	} {
		out := veriloop(t, append([]string{"run", file, "--fast", "--seed", "1"}, args...)...).exits(0).stdout.String()
		if !strings.Contains(out, want) || (want == "" && (strings.Contains(out, "waited") || strings.Contains(out, "warning"))) {
			t.Errorf("want %q in:\n%s", want, out)
		}
	}
}

func TestTheRecordedCommandHasNoSecret(t *testing.T) {
	t.Parallel()
	url := strings.Replace(newSite(t).url, "tcp", "ws", 1) + "/mqtt?token=hunter2"
	p := veriloop(t, "robot", "paper", "--set", "link_timeout=0.2", "--broker="+url, "--out", ".").exits(4)
	if summary := string(must(os.ReadFile(p.path("summary.json")))); strings.Contains(summary, "hunter2") || !strings.Contains(summary, `/mqtt"`) {
		t.Error(summary)
	}
}
