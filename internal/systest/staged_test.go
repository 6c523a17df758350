package systest

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/files/onnx/onnxtest"
)

const cart = "plant: {type: linear, A: [[1, 0.1], [0, 1]], B: [0, 0.1], x0: [1, 0]}\n"

// everyType has a small loop for each type of controller that is built in stages.
var everyType = map[string]string{
	"mpc": cart + "controller: {type: mpc, horizon: 3, rounds: 4, Q: 10, R: 1, u_min: -1, x_min: [null, -0.25]}",
	"process": "plant: {type: tf, num: 1, den: [1, 1], continuous: true, delay: 0.15, disturbance: 0.2}\nreference: {formula: t}\n" +
		"controller: {type: mpc, horizon: 5, rounds: 3, Q: 10, S: 1, du_max: 0.1, y_max: 2, offset_free: true, preview: true}",
	"lqr":       cart + "controller: {type: lqr, Q: 1, R: 1, du_max: 0.1, observer: {measurement: 1}}",
	"history":   cart + "controller: {type: network, model: 'builtin:pendulum', input: [{of: y1 + a1/10, history: 2}]}",
	"network":   cart + "controller: {type: network, model: 'builtin:pendulum'}",
	"nonlinear": cart + "controller: {type: nonlinear, states: 1, terms: [xc1, y1^3, y2], K: [[0.5, 1, 0], [-1, 0, -1]]}",
	"tf":        "plant: {type: tf, num: 1, den: [1, 1], continuous: true}\nreference: {constant: 1}\ncontroller: {type: tf, num: [2, 1], den: [3, 0.1], continuous: true}",
	"pid":       "plant: {type: ode, dx: u1 - x1^3, x0: 2}\nreference: {constant: 1}\ncontroller: {type: pid, kp: 3, ki: 1, kd: 0.1, filter: 0.2, derivative_on: measurement, u_min: -1}",
}

func TestEveryTypeWorksInEveryCommand(t *testing.T) {
	t.Parallel()
	for name, loop := range everyType {
		for _, crypto := range []string{"key_bits: 1024", "scheme: bgv"} {
			t.Run(name+"/"+crypto, func(t *testing.T) {
				file := writeFile(t, "s.yaml", fmt.Sprintf("period: 0.1\nsteps: 6\ncrypto: {%s, delta: auto, gain_delta: auto}\n%s\n", crypto, loop))
				p := veriloop(t, "run", file, "--fast", "--out", ".", "--json").exits(0)
				if r := p.summary().Robots[0]; r.Steps != 6 || *r.TwinGap > 1e-5 || *r.WrongInputs != 0 || strings.Contains(strings.ReplaceAll(p.stderr.String(), "warning: a 1024-bit", ""), "warning") {
					t.Errorf("got %+v, with the twin %v away", r, *r.TwinGap)
				}
				audit(t, file, p.rows("r1"))
				for want, args := range map[string][]string{
					`"passed": 0`:   {"trials", file, "--attack", "offset", "--verify", "fingerprint", "--runs", "2", "--json"},
					`"round_trips"`: {"bench", file, "--time", "1ms", "--key-bits", "1024", "--json"},
				} {
					if got := veriloop(t, args...).exits(0).stdout.String(); !strings.Contains(got, want) {
						t.Errorf("%v gives %s", args, got)
					}
				}
			})
		}
	}
}

// Robot and cloud each build the stages from the file. The layer of 300 is too wide
// for one request.
func TestACloudServesTheStagesOfAScenario(t *testing.T) {
	model := writeFile(t, "wide.onnx", "")
	check(t, os.WriteFile(model, onnxtest.Random(2, 300, 1), 0o600))
	s := newSite(t)
	for _, loop := range []string{everyType["mpc"], fmt.Sprintf("%scontroller: {type: network, model: %q}", cart, model)} {
		s.scenario = writeFile(t, "s.yaml", "period: 30\nsteps: 2\ncrypto: {key_bits: 1024}\nverify: {decoys: 0}\n"+loop)
		worker := s.cloud()
		r := s.robot("r1", "--fast").exits(0)
		if got := r.summary().Robots[0]; got.Steps != 2 {
			t.Errorf("got %+v", got)
		}
		audit(t, s.scenario, r.rows("r1"))
		worker.terminate(0)
	}
}

func TestAWorkerNeedsOnlyThePrintedMatrices(t *testing.T) {
	s := newSite(t)
	s.scenario = writeFile(t, "s.yaml", "period: 30\nsteps: 2\ncrypto: {key_bits: 1024}\n"+everyType["mpc"])
	var printed struct {
		Matrices []struct {
			Name  string
			Gains json.RawMessage
		}
	}
	check(t, json.Unmarshal([]byte(veriloop(t, "check", s.scenario, "--matrices").exits(0).stdout.String()), &printed))
	args := []string{"cloud", "--broker", s.url}
	for _, m := range printed.Matrices { // as plain linear laws, which the first release serves too
		args = append(args, writeFile(t, "stage.json", fmt.Sprintf(`{"period": 1, "plant": {"type": "exec", "command": ["none"]},
			"crypto": {"gain_delta": 1}, "controller": {"type": "statespace", "name": %q, "D": %s}}`, m.Name, m.Gains)))
	}
	veriloop(t, args...).says("msg=connected")
	audit(t, s.scenario, s.robot("r1", "--fast").exits(0).rows("r1"))
}

func TestAnInfeasibleProblemIsSaidOnTheTerminal(t *testing.T) {
	p := veriloop(t, "run", inRepo("deployments/scenarios/mpc-pendulum.yaml"), "--set", "plant.x0=[0.6, 0]", "--steps", "3", "--fast", "--out", ".").exits(0)
	p.says("the MPC problem is infeasible")
	if u := p.rows("r1")[0]["u1"]; u != "-1" {
		t.Errorf("u is %s", u)
	}
}
