package systest

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// sameInputs runs scenarios under both schemes with the given command, and compares
// every input and state as text, which keeps all of a number's bits.
func sameInputs(t *testing.T, command ...string) {
	for _, file := range []string{inRepo("deployments/scenarios/tank.yaml"), inRepo("../shared/data/lab-path.yaml")} {
		if _, err := os.Stat(file); err != nil { // that path has no licence, so it lies beside the project
			file = "khepera"
		}
		var runs [2][]row
		for i, crypto := range [][]string{
			{"--set", "crypto.key_bits=1024", "--set", "verify.decoys=0"}, // or it takes minutes under emulation
			{"--set", "crypto.scheme=bgv"},
		} {
			args := slices.Concat(command[1:], []string{"run", file, "--fast", "--out", "."}, crypto)
			runs[i] = spawn(t, command[0], args...).exits(0).rows("r1")
		}
		if len(runs[0]) < 300 || len(runs[0]) != len(runs[1]) {
			t.Fatalf("%s: %d and %d rows", file, len(runs[0]), len(runs[1]))
		}
		for k, paillier := range runs[0] {
			for name, value := range paillier {
				if hidden := runs[1][k][name]; hidden != value && (name[0] == 'u' || name[0] == 'x') {
					t.Fatalf("%s, step %d: %s is %s under Paillier and %s under bgv", file, k, name, value, hidden)
				}
			}
		}
	}
}

func TestBothSchemesGiveTheSameInputs(t *testing.T) { sameInputs(t, "veriloop") }

// hidden is holding under bgv.
var hidden = strings.Replace(holding, "key_bits: 1024", "scheme: bgv", 1)

// anyCloud starts a worker that is given no scenario.
func (s *site) anyCloud() *process {
	p := veriloop(s.t, "cloud", "--broker", s.url, "--http", "127.0.0.1:0")
	p.says("msg=connected")
	return p
}

// workersComeAndGo has three workers share a hidden law, kills one and adds another.
func workersComeAndGo(t *testing.T, s *site) {
	s.scenario = writeFile(t, "hidden.yaml", hidden)
	workers := []*process{s.anyCloud(), s.anyCloud(), s.anyCloud()}
	r := s.robot("r1")
	allAnswer := func() bool {
		return !slices.ContainsFunc(workers, func(w *process) bool { return w.metric(answered) < 2 })
	}
	eventually(t, "three workers answer", allAnswer)
	workers[0].kill()
	r.next(3, "ok")
	workers[0] = s.anyCloud()
	eventually(t, "the new worker answers", allAnswer)
	r.finish()
	// A busy machine may add misses of its own.
	if got := r.summary().Robots[0]; got.Missed > got.Steps/2 || workers[0].metric("veriloop_cloud_gain_bytes") != 128<<10 {
		t.Errorf("got %+v", got)
	} else {
		t.Logf("%d steps and %d misses", got.Steps, got.Missed)
	}
}

func TestWorkersOfAHiddenLawComeAndGo(t *testing.T) { workersComeAndGo(t, newSite(t)) }

// This follows "Changing a running site" in docs/deployment.md.
func TestGainsChangeOneRobotAtATime(t *testing.T) {
	old := newSite(t)
	updated := *old
	updated.scenario = writeFile(t, "new.yaml", strings.Replace(holding, "kp: 4", "kp: 3", 1))
	first := old.cloud()
	was := first.says(`serving a law.* law=pi size=4x6 digest=(\w+)`)
	r1, r2 := old.robot("r1"), old.robot("r2")
	r1.next(2, "ok")

	// A robot that is updated too early is refused, and needs no reset.
	state := t.TempDir()
	early := updated.robot("r3", "--state-dir", state).exits(4)
	if got := early.summary().Robots[0]; got.Outcome != "refused" || !strings.Contains(got.Reason, `other gains under the name "pi"`) || !strings.Contains(got.Reason, was) {
		t.Errorf("got %+v", got)
	}

	both := old.cloud(updated.scenario)
	both.says(`(?s)digest=` + was + `.*serving a law.* law=pi`)
	first.terminate(0)
	r2.next(2, "ok")
	r2.finish()
	r2 = updated.robot("r2")
	r2.next(3, "ok")
	r1.next(3, "ok")
	r1.finish()
	updated.robot("r3", "--state-dir", state, "--steps", "2").exits(0)

	updated.cloud()
	both.terminate(0)
	r2.next(3, "ok")
	r2.finish()
}
