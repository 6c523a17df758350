//go:build linux

package systest

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// integrator is x' = u. It ends only when it is told to, and leaves a child behind, so
// that only the robot can clean up. Its argument names a fault.
const integrator = `
import json, os, signal, subprocess, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
child = subprocess.Popen(["sleep", "600"], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
with open("started", "a") as log:
    print(os.getpid(), child.pid, os.environ["VERILOOP_SEED"], file=log)
fault, twin, x, t = sys.argv[1], os.environ["VERILOOP_TWIN"] == "1", 0.0, 0.0
if fault == "no-twin" and twin:
    sys.exit("no licence for a second copy")
for line in sys.stdin:
    m, late = json.loads(line), 0.45 < t < 0.75
    if m["op"] == "stop":
        sys.exit()
    if m["op"] == "apply":
        x, t = x + m["u"][0] * m["dt"], t + m["dt"]
    elif late and fault == "hangs":
        break
    elif late and fault == "twin-dies" and twin:
        sys.exit("out of memory")
    else:
        print(json.dumps({"y": [None if late and fault == "blind" else x]}), flush=True)
time.sleep(600)
`

const integratorLoop = `
period: 0.1
duration: 2
controller: {type: pi, kp: 3, ki: 1}
reference: {constant: 1}
crypto: {key_bits: 1024}
`

func needPython(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip("no Python")
	}
}

// outside returns a scenario, and what reads a line for each copy of its simulator.
func outside(t *testing.T, fault string) (file string, started func() []string) {
	needPython(t)
	file = writeFile(t, "s.yaml", integratorLoop+"plant: {type: exec, simulated: true, timeout: 60, command: [python3, plant.py, "+fault+"]}")
	check(t, os.WriteFile(filepath.Join(filepath.Dir(file), "plant.py"), []byte(integrator), 0o600))
	return file, func() []string {
		log, _ := os.ReadFile(filepath.Join(filepath.Dir(file), "started")) // none may have yet
		return slices.Collect(strings.Lines(string(log)))
	}
}

func TestAnOutsideSimulatorFeelsWhatABuiltInPlantDoes(t *testing.T) {
	t.Parallel()
	experiment := []string{"--seed", "3", "--set", "network={delay: 0.04, jitter: 0.03, loss: 0.2}", "--set", "plant.noise=0.01",
		"--set", "plant.disturbance=sin(t)", "--set", "verify=none", "--attack", "offset", "--attack-from", "10"}
	file, _ := outside(t, "none")
	got, rows := runFast(t, 0, append(experiment, file)...)
	want, wantRows := runFast(t, 0, append(experiment, writeFile(t, "s.yaml", integratorLoop+"plant: {type: linear, continuous: true, A: 0, B: 1}"))...)
	if len(rows) != 20 || len(wantRows) != 20 || want.Missed == 0 || want.Wrong() == 0 {
		t.Fatalf("%d and %d rows of %+v", len(rows), len(wantRows), want)
	}
	for k, r := range rows {
		if r["status"] != wantRows[k]["status"] || !floats.EqualApprox(r.floats("y"), wantRows[k].floats("y"), 1e-9) {
			t.Fatalf("got %v, and not %v", r, wantRows[k])
		}
	}
	if got.Wrong() != want.Wrong() || math.Abs(*got.TwinGap-*want.TwinGap)+math.Abs(*got.FinalError-*want.FinalError) > 1e-9 {
		t.Errorf("got %+v, and not %+v", got, want)
	}
}

func TestASimulatorAndItsTwinShareASeed(t *testing.T) {
	t.Parallel()
	file, started := outside(t, "none")
	for _, seed := range []string{"1", "1", "2"} {
		runFast(t, 0, file, "--seed", seed, "--steps", "1")
	}
	var seeds []string
	for _, line := range started() {
		seeds = append(seeds, strings.Fields(line)[2])
	}
	if a, b := seeds[0], seeds[len(seeds)-1]; a == b || !slices.Equal(seeds, []string{a, a, a, a, b, b}) {
		t.Errorf("the seeds were %v", seeds)
	}
}

func TestNoSimulatorIsLeftBehind(t *testing.T) {
	const interrupted = 130
	const team = " --set robots=2 --set period=1 --set duration=9 --set controller= --set crypto= --set controller.type=team" +
		" --set controller.share=y1 --set controller.weights=all --set controller.u=(r1-z1/2)/2"
	for _, c := range []struct {
		fault, command string
		status         int
		says           string
	}{
		{"none", "run --fast --robots 2", 0, "2 completed"},
		{"none", "run --fast --attack offset --attack-from 3 --set after_stop=1", 3, "after the stop"},
		{"none", "run --set duration=1000", interrupted, "interrupted"},
		{"hangs", "run --fast", interrupted, "interrupted"},
		{"hangs", "run --fast --set plant.timeout=2", 1, "no answer in 2s"},
		{"blind", "run --fast --set plant.noise=0.01", 0, `missed +3 periods(?s:.*)twin +within \S+e-0`},
		{"no-twin", "run --fast", 1, "starting the twin: .*no licence"},
		{"twin-dies", "run --fast", 0, "the twin failed.*out of memory"},
		{"none", "sweep --vary network.loss=0,0.5", 0, "2 runs: 2 completed"},
		{"no-twin", "sweep --vary network.loss=0,0.5", 0, "no licence"},
		{"none", "sweep --vary duration=100000", interrupted, "ended early"},
		{"none", "trials --attack offset --verify fingerprint --runs 2 --steps 2", 0, "2/2"},
		{"none", "check --set period=1 --set duration=20 --set controller.kp=0.5 --set controller.ki=0.1", 0, `ok +precision`},
		{"none", "run --fast" + team, 0, `2 completed(?s:.*)twin +within`},
		{"none", "check" + team, 0, `ok +precision`},
		{"blind", "check --set period=0.5 --set duration=20", 0, "bad sample at step 1"},
	} {
		t.Run(fmt.Sprintf("%s %.40s", c.fault, c.command), func(t *testing.T) {
			t.Parallel()
			file, started := outside(t, c.fault)
			args := strings.Fields(c.command)
			p := veriloop(t, append(args, file)...)
			if c.status == interrupted {
				eventually(t, "the twin starts", func() bool { return len(started()) == 2 })
				p.terminate(interrupted)
			}
			p.exits(c.status)
			if out := p.stdout.String() + p.stderr.String(); len(started()) == 0 || !regexp.MustCompile(c.says).MatchString(out) {
				t.Errorf("after %d copies, it said\n%s", len(started()), out)
			}
			for _, line := range started() {
				for _, pid := range strings.Fields(line)[:2] {
					eventually(t, "process "+pid+" ends", func() bool {
						stat, err := os.ReadFile(fmt.Sprintf("/proc/%s/stat", pid))
						return err != nil || strings.Contains(string(stat), ") Z ")
					})
				}
			}
		})
	}
}

func TestTheNotebookInTheManual(t *testing.T) {
	t.Parallel()
	needPython(t)
	page := string(must(os.ReadFile(inRepo("docs/experiments.md"))))
	blocks := regexp.MustCompile("(?s)```python\n(.*?)```\n+```text\n(.*?)```").FindStringSubmatch(page)
	cmd := exec.CommandContext(t.Context(), "python3", "-c", blocks[1])
	cmd.Dir, cmd.Env = inRepo("deployments/scenarios"), append(os.Environ(), "TMPDIR="+t.TempDir())
	out, err := cmd.CombinedOutput()
	if err != nil || string(out) != blocks[2] {
		t.Errorf("%v; it printed\n%s", err, out)
	}
}

// twoTanks is x' = u for two robots, each of which also feels half of the other's input.
const twoTanks = `
import json, sys
x = [0.0, 0.0]
for line in sys.stdin:
    m = json.loads(line)
    if m["op"] == "apply":
        x = [x[i] + (m["u"][i] + m["u"][1 - i] / 2) * m["dt"] for i in (0, 1)]
    elif m["op"] == "measure":
        print(json.dumps({"y": x}), flush=True)
`

func TestOneOutsideSimulatorCanBeTheWorldOfAllRobots(t *testing.T) {
	t.Parallel()
	needPython(t)
	const common = integratorLoop + "robots: 2\nnetwork: {delay: 0.04, jitter: 0.03, loss: 0.2}\nworld: "
	file := writeFile(t, "s.yaml", common+"{type: exec, simulated: true, timeout: 60, inputs: 2, outputs: 2, command: [python3, plant.py]}")
	check(t, os.WriteFile(filepath.Join(filepath.Dir(file), "plant.py"), []byte(twoTanks), 0o600))
	experiment := []string{"--seed", "3", "--attack", "drop", "--attack-robot", "r2", "--attack-from", "10"}
	got, _ := runFast(t, 0, append(experiment, file)...)
	want, _ := runFast(t, 0, append(experiment, writeFile(t, "s.yaml", common+"{type: ode, x0: [0, 0], dx: 'u + u[[2, 1]]/2'}"))...)
	if math.Abs(got.Tracking.RMS-want.Tracking.RMS)+math.Abs(*got.AttackEffect-*want.AttackEffect) > 1e-9 || *got.AttackEffect < 1e-3 || *got.TwinGap > 1e-3 {
		t.Errorf("got %+v, and not %+v", got, want)
	}
}
