package control_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestIllPosedControllersAreRefusedByName(t *testing.T) {
	const (
		cart    = "period: 0.1\nplant: {type: linear, A: [[1, 0.1], [0, 1]], B: [0, 0.1]}\ncontroller: "
		mpc     = cart + "{type: mpc, "
		own     = program + "controller: {type: mpc, R: 1, "
		siso    = scalar + "controller: "
		network = "{type: network, model: 'builtin:pendulum', "
		plant   = "period: 1\ncontroller: {kp: 1}\nplant: "
	)
	for _, c := range [][2]string{
		{mpc + "R: 1}", "controller.Q: a value is required"},
		{mpc + "Q: 1, R: 0}", "R is not positive definite"},
		{mpc + "Q: 1, R: -1}", "R is not positive definite"},
		{own + "Q: 1, A: 1, B: [1, 1], P: -1}", "P is not positive semidefinite"},
		{program + "controller: {type: mpc, A: 1, B: [1, 1], Q: 1, R: [[1, 1], [1, 1]]}", "R is not positive definite"},
		{mpc + "Q: [1, -1], R: 1}", "Q is not positive semidefinite"},
		{mpc + "Q: [[1, 1.5], [1.5, 1]], R: 1}", "Q is not positive semidefinite"},
		{mpc + "Q: [[1, 0.5], [0, 1]], R: 1}", "Q is not symmetric"},
		{mpc + "Q: [1, 2, 3], R: 1}", "controller.Q: is 1×3, but must be 2×2"},
		{mpc + "Q: 1, R: 1, u_min: 1, u_max: -1}", "the bounds of u1 cross"},
		{mpc + "Q: 1, R: 1, x_min: [null, 2], x_max: [0, 1]}", "the bounds of x2 cross"},
		{mpc + "Q: 1, R: 1, x_min: [0]}", "has 1 value, but must have 2"},
		{mpc + "Q: 1, R: 1, horizon: 0}", "from 1 to 200"},
		{mpc + "Q: 1, R: 1, rounds: 1001}", "from 1 to 1000"},
		{mpc + "Q: 1, R: 1, continuous: true}", "goes with the controller's own A and B"},
		{mpc + "Q: 1, R: 1}\nreference: {constant: 1}", "r has 1 values, but the controller takes 2"},
		{mpc + "Q: 1, R: 1}\nverify: {pool: [{y: [1, 1]}]}", "only a linear law can list its decoys"},
		{own + "Q: 1, A: [[2, 0], [0, 0.5]], B: [0, 1]}", "not stabilisable"},
		{own + "Q: 1, A: [[1, 0], [0, 1]], B: [1, 1]}", "not stabilisable"},
		{own + "Q: 1, A: 2, B: 0}", "not stabilisable"},
		{own + "Q: [0, 1], A: [[2, 0], [0, 0.5]], B: [1, 1]}", "not detectable"},
		{own + "Q: 1, A: 1e200, B: 1}", "overflows"},
		{own + "Q: 1, A: 0.5, B: [1, 1, 1, 1, 1, 1], horizon: 200}", "the horizon holds 1200 inputs"},
		{own + "Q: 1}", "needs A and B"},
		{mpc + "Q: 1}", "controller.R: a value is required"},
		{mpc + "Q: 1, S: 0}", "R + S is not positive definite"},
		{mpc + "Q: 1, R: 2, S: -1}", "S is not positive semidefinite"},
		{mpc + "Q: 1, R: 1, C: [1, 0]}", "controller.C: goes with the controller's own A and B"},
		{mpc + "Q: 1, R: 1, x_min: 1, y_max: 0}", "the bounds of x1 and those of y1, which is the same, cross"},
		{mpc + "Q: 1, R: 1, observer: {measurement: 0}}", "observer.measurement is not positive definite"},
		{mpc + "Q: 1, R: 1, observer: {process: 0}}", "the observer cannot find the state"},
		{mpc + "Q: 1, R: 1, observer: {disturbance: 1}}", "goes with offset_free"},
		{mpc + "Q: 1, R: 1, delay: 2, horizon: 20, y_max: 1}", "the horizon of 20 steps ends within the dead time of u1"},
		{mpc + "Q: 1, R: 1, delay: 30}", "the model has 302 states, and the limit is 256"},
		{mpc + "Q: 1, R: 1, num: 1, den: [1, 1], continuous: true}", "its model has 1 output, but the plant has 2"},
		{own + "Q: 1, A: [[2, 0], [0, 0.5]], B: [1, 1], C: [0, 1]}", "the observer cannot find the state"},
		{own + "Q: 1, A: 1, B: 1, num: 1}", "both matrices and a transfer function"},
		{own + "Q: 1, num: 1, den: [1, 1], continuous: true, x_max: 1}", "use y_min and y_max"},
		{own + "Q: 1, A: 0.5, B: 1, C: [[1], [1], [1], [1], [1], [1]], horizon: 200, preview: true}", "the preview holds 1200 values"},
		{cart + "{type: lqr, Q: 1, R: 1, y_max: 1}", `unknown key "y_max"`},

		{siso + "{type: tf, num: 1, den: [1, 1]}", "needs continuous: true"},
		{siso + "{type: tf, num: [1, 0], den: 1, continuous: true}", "num has a higher degree than den"},
		{siso + "{type: tf, num: 1, den: [0, 0], continuous: true}", "a coefficient that is not zero"},
		{siso + "{type: tf, num: 1, den: [1, -2], continuous: true}", "a pole at 2/period"},
		{siso + "{type: tf, num: 1, den: [1" + strings.Repeat(", 1", 65) + "], continuous: false}", "the order is 65"},
		{cart + "{type: tf, num: 1, den: 1, continuous: true}", "as many inputs as outputs"},
		{siso + "{type: pi, kp: 1, filter: 1}", `unknown key "filter"`},
		{siso + "{type: pid, kp: 1, derivative_on: output}", "not one of error, measurement"},
		{siso + "{type: pid, kp: 1, filter: -1}", "is not a time"},
		{siso + "{kp: 1, du_max: -1}", "controller.du_max: is -1 for u1"},
		{siso + "{kp: 1, du_min: 0.5, du_max: 1}", "a fall is a negative number"},
		{siso + "{kp: 1, wrap: [true, false]}", "has 2 values, but the plant has 1 output"},
		{siso + "{kp: 1, u_min: 2, u_max: 1}", "the bounds of u1 cross"},
		{siso + "{kp: 1}\ncrypto: {scheme: bgv, delta: 1e-10, gain_delta: auto}", "leave no room for the gains"},

		{siso + "{type: nonlinear, terms: [y1, 'sin(y2)'], K: [1, 1]}", "at character 5\n  sin(y2)\n      ^"},
		{siso + "{type: nonlinear, terms: [y1, 1], K: [1, 2, 3]}", "controller.K: is 1×3, but must be 1×2"},
		{siso + "{type: nonlinear, terms: [], K: 1}", "must have 1 to 1024 formulas"},
		{program + "controller: {type: nonlinear, terms: 1, K: 1}", "must use y1"},

		{siso + "{type: network}", "controller.model: a value is required"},
		{siso + "{type: network, model: none.onnx}", "none.onnx: no such file"},
		{siso + "{type: network, model: s.yaml}", "s.yaml: this is not an ONNX model"},
		{siso + network + "}", "the model takes 2 values, but gets 1: y has 1"},
		{siso + network + "input: [r, u]}", "must list y or e"},
		{siso + network + "input: [x]}", "at character 1\n  x"},
		{cart + network + "input: [y1, y3]}", "at character 1\n  y3"},
		{cart + network + "input: [{of: y, history: 2}]}", "the model takes 2 values, but gets 4: y has 2"},
		{cart + network + "input: [{of: y}]}", "history: a value is required"},
		{cart + network + "input: [{of: [], history: 1}, y]}", "is empty"},
		{cart + network + "input: [{of: y1, history: 1e9}]}", "from 1 to 2"},
		{cart + network + "input: [{of: [{of: y1, history: 2}], history: 1}]}", "single value"},
		{cart + network + "input: [e]}\nreference: {constant: 1}", "e needs r and y of one length"},
		{"period: 1\nplant: {type: diffdrive}\ncontroller: " + network + "}", "has 1 output, but the plant takes 2 inputs"},

		{plant + "{type: tf, num: [1, 1], den: [1, 2], continuous: true}", "num must have a lower degree than den"},
		{plant + "{type: linear, A: 1, B: 1, delay: -1}", "plant.delay: \"-1\" is not a time"},
		{plant + "{type: linear, A: 1, B: 1, delay: [1, 2]}", "has 2 values, but the plant has 1 input"},
		{plant + "{type: ode, dx: u1, delay: 1e6}", "is 1000000 periods, and the limit is 100000"},
		{plant + "{type: diffdrive, delay: 1}", `unknown key "delay"`},
		{plant + "{type: tf, entries: [[{num: 1, den: [1, 1]}]]}", "needs continuous: true"},
		{plant + "{type: tf, continuous: true, num: 1, entries: [[{num: 1, den: [1, 1]}]]}", "both entries and num"},
		{plant + "{type: tf, continuous: true, entries: [[0, {num: 1, den: [1, 1]}], [0]]}", "row 2 has 1 value, but the first has 2"},
		{plant + "{type: tf, continuous: true, entries: [[0, null], [{num: 0}, 0]]}", "no transfer function that is not zero"},
		{plant + "{type: tf, continuous: true, entries: []}", "no transfer function that is not zero"},
		{plant + "{type: tf, continuous: true, entries: [[2]]}", "must be 0, or such as"},
		{plant + "{type: tf, continuous: true, entries: [[{num: 2, den: 1, delay: 3}]]}", "num must have a lower degree"},
		{plant + "{type: tf, continuous: true, entries: [[{num: 2, den: [1, 1], dealy: 3}]]}", `unknown key "dealy"`},
		{plant + "{type: ode, dx: -x1}", "a dx that uses u1"},
		{plant + "{type: ode, dx: 'x2 + u1'}", "at character 1"},
		{plant + "{type: ode, dx: u1, x0: [1, 2]}", "has 2 values, but must have 1"},
		{plant + "{type: ode, dx: []}", "must have 1 to 65536 formulas"},
	} {
		if _, err := tryLoad(t, c[0]); !strings.Contains(fmt.Sprint(err), c[1]) {
			t.Errorf("%s\nwant %q, got %v", c[0], c[1], err)
		}
	}
}
