package check

import (
	"testing"
	"time"
)

func TestWhatIsSaidOfTheLocalLoop(t *testing.T) {
	const local = integrator + "{kp: 0.5}\non_miss: local\n"
	for name, c := range map[string]struct {
		set  []string
		want []string
	}{
		"the law itself":  {nil, []string{"!.* stability"}},
		"a fallback":      {[]string{"fallback={kp: 0.25}", "deadline=0.1"}, []string{"ok local: stability: the fallback's closed loop is stable: .*100ms late", "note local: simulation"}},
		"an unstable one": {[]string{"fallback={kp: 3}"}, []string{"problem local: stability: .* radius 2.000000$"}},
		"its bounds":      {[]string{"fallback={kp: 0.5, u_max: 0.125}"}, []string{"warning local: saturation: u1 is at a limit in 7 of"}},
		"the law, late":   {[]string{"controller.kp=1.5", "deadline=0.9"}, []string{"problem local: stability: .*900ms late"}},
		"no local law":    {[]string{"on_miss=stop", "fallback={kp: 3}"}, []string{"!.*local"}},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, lines(withoutCloud(t.Context(), load(t, local, c.set...).Robots[0], budgetFor(1))...), c.want...)
		})
	}

	room := func(deadline string, takes time.Duration) string {
		return lines(localRoom(load(t, local, "deadline="+deadline).Robots[0], takes))
	}
	expect(t, room("0.5", time.Millisecond), "ok local: the local law takes 1 ms")
	expect(t, room("0.5", 300*time.Millisecond), "warning local: .*no room to compute it")
	expect(t, room("1", time.Millisecond), "warning local: .*no room before the next period")

	bounded := load(t, local, "controller.u_max=1", "safe_input=2", "crypto.key_bits=1024")
	expect(t, review(t, bounded), "warning scenario: the safe input, u = 2, is outside", "warning local: .*no room before")
}

func TestADeadTimeHidesNoError(t *testing.T) {
	// The signals are so coarse that the loop never sees its error.
	const coarse = "period: 1\nplant: {type: linear, A: 0.5, B: 0.5, delay: 1500}\nreference: {constant: 1}\ncontroller: {kp: 0.5}\ncrypto: {delta: 10}"
	expect(t, ofLoop(t, load(t, coarse)), "problem precision: .*delta is to blame")

	s := load(t, coarse, "steps=5000").Robots[0]
	expect(t, lines(simulate(t.Context(), s, linearise(s), budget{1000, time.Hour})...), "skipped precision: .*dead time")
}
