package control_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/stability"
)

// randomProblem returns a scenario of any shape, which is often degenerate.
func randomProblem(random *rand.Rand) string {
	oneOf := func(options ...string) string { return options[random.IntN(len(options))] }
	list := func(n int, item func() string) string {
		var items []string
		for range n {
			items = append(items, item())
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	table := func(rows, cols int, item func() string) string {
		return list(rows, func() string { return list(cols, item) })
	}
	gain := func() string { return oneOf("0", "0", "1", "-0.5", "0.3", "0.01") }
	entry := func() string {
		return oneOf("0", "{num: 1, den: [1, 0]}", "{num: 2, den: [3, 1], delay: 0.7}", "{num: [-1, 1], den: [1, 1, 1], delay: 1}")
	}
	n, m, p := 1+random.IntN(3), 1+random.IntN(3), 1+random.IntN(3)
	plant := oneOf(
		fmt.Sprintf("linear, A: %s, B: %s, C: %s", table(n, n, gain), table(n, m, gain), table(p, n, gain)),
		fmt.Sprintf("linear, A: %s, B: %s, x0: %s", table(p, p, gain), table(p, m, gain), list(p, gain)),
		"tf, continuous: true, entries: "+table(p, m, entry))
	return fmt.Sprintf("period: 0.5\nsteps: 12\nplant: {type: %s%s}\nreference: {constant: %s}\ncrypto: {scheme: %s}\ncontroller: {Q: %s, ",
		plant, oneOf("", ", delay: 0.6"), list(p, gain), oneOf(schemes...), list(p, func() string { return oneOf("1", "1", "0", "1e4") })) +
		oneOf("type: lqr", "type: mpc", "type: mpc, y_max: 0.2", "type: mpc, rounds: 1, y_min: 0", "type: mpc, x_min: -0.1, x_max: 0.1") +
		oneOf(", R: 1", ", S: 1", ", R: 1e-3, S: 0") + oneOf("", ", P: 1") + oneOf("", ", horizon: 1", ", horizon: 5") + oneOf("", ", u_ref: 0.1") +
		oneOf("", ", offset_free: true") + oneOf("", "", ", observer: {process: 1e-3}", ", observer: {process: 1e200}") + oneOf("", ", preview: true") +
		oneOf("", ", u_max: 0.3", ", u_min: 0.1, u_max: 0.1") + oneOf("", ", du_max: 0.1", ", du_max: 0") + "}"
}

func TestAnyProblemIsRefusedOrRunsWithinItsLimits(t *testing.T) {
	random, ran := rand.New(rand.NewPCG(9, 10)), 0
	for range 300 {
		source := randomProblem(random)
		s, err := tryLoad(t, source)
		if err != nil {
			continue
		}
		ran++
		t.Run("", func(t *testing.T) {
			t.Log(source)
			tr := simulate(t, s, s.Law.Exact)
			if beyond(s.Inputs, tr.u) > 0 || beyond(s.Changes, changes(tr.u)[1:]) > 1e-9 {
				t.Errorf("the inputs are %v", tr.u)
			}
			if f, _, ok := stability.Linearise(s); !ok || math.IsNaN(stability.Radius(s, f, 0)) {
				t.Error("its stability is unknown")
			}
		})
	}
	if ran < 100 {
		t.Errorf("only %d problems ran", ran)
	}
}
