package systest

import (
	"slices"
	"testing"
)

// The bound is several times what any of them takes, and far below what a leak of
// each run's or each step's memory would.
func TestEveryCommandKeepsToItsMemory(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector multiplies memory")
	}
	const mostMiB = 250
	motor := writeFile(t, "motor.yaml", veriloop(t, "new", "motor").exits(0).stdout.String())
	for _, scheme := range []string{"paillier", "bgv"} {
		s := newSite(t)
		s.scenario = motor
		set := []string{"--set", "crypto={key_bits: 1024, scheme: " + scheme + "}", "--set", "duration=1"}
		worker := s.cloud(set...)
		for _, args := range [][]string{
			{"sweep", motor, "--vary", "controller.kp=30", "--vary", "clouds=1,2", "--repeat", "12"},
			{"run", motor, "--fast", "--robots", "8", "--set", "clouds=2"},
			{"robot", motor, "--fast", "--broker", s.url},
			{"trials", motor, "--attack", "offset", "--verify", "fingerprint", "--runs", "30"},
			{"check", motor},
			{"bench", motor, "--time", "100ms", "--key-bits", "1024"},
		} {
			p := spawn(t, "env", slices.Concat([]string{statusVariable + "=status", "veriloop"}, args, set)...).exits(0)
			if peak := peakMiB(p.path("status")); peak > mostMiB {
				t.Errorf("%s under %s took %d MiB", args[0], scheme, peak)
			}
		}
		if peak := max(worker.peakMiB(), s.broker.peakMiB()); peak > mostMiB {
			t.Errorf("a server under %s took %d MiB", scheme, peak)
		}
	}
}
