package check

import "testing"

// Each of these two loops is stable by itself, and together they are not.
const crossed = `
period: 1
duration: 20
world: {type: linear, A: [[0, 0], [0, 0]], B: [[1, 3], [3, 1]], x0: [1, 0]}
controller: {kp: 0.5}
robots: 2
`

func TestAWorldAndItsControllersAreJudgedAsOneLoop(t *testing.T) {
	const team = "controller={type: team, share: y1, weights: all, u: -0.0625*z1}"
	for want, assignments := range map[string][]string{
		`problem stability: the world's quantised loop is unstable: spectral radius 2\.000000`: nil,
		`ok stability: .* stable: the slowest decaying mode keeps 0\.800000`:                   {"controller.kp=0.2"},
		`ok stability: .* keeps 0\.894427`:                                                     {"controller.kp=0.2", "world.delay=1"}, // z² + 0.8
		`ok stability: .* keeps 0\.894427.*inputs 1s late`:                                     {"controller.kp=0.2", "actuate=at_deadline"},
		`ok stability: the quantised team .* keeps 0\.500000`:                                  {team},
		`skipped stability: .*world is not known to be linear`:                                 {"world={type: ode, x0: [1, 0], dx: u - x^3}"},
	} {
		expect(t, lines(groupStability(load(t, crossed, assignments...))), want)
	}
	findings := lines(reviewWorld(t.Context(), load(t, crossed, "controller.kp=0.2", "on_miss=local", "fallback={kp: 0.6}"))...)
	expect(t, findings, "ok precision: .*of the world's motion")
	expect(t, findings, `problem local: stability: .*unstable: spectral radius 2\.4`)
}

func TestANetworkThatMissesEveryPeriodIsAProblem(t *testing.T) {
	for _, network := range []string{"{delay: 2}", "{loss: 1}", "{delay: 0.14, uplink: 1}"} {
		findings, err := Review(t.Context(), load(t, "formation", "network="+network, "duration=1"))
		if err != nil {
			t.Fatal(err)
		}
		expect(t, lines(findings...), "problem scenario: .*every period will be missed")
	}
}
