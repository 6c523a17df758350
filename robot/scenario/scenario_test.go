package scenario_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/scenario"
)

func ovenWith(t *testing.T, more string) *scenario.Scenario {
	path := filepath.Join(t.TempDir(), "oven.yaml")
	must(0, os.WriteFile(path, append(must(os.ReadFile("testdata/oven.yaml")), more...), 0o644))
	return must(scenario.Load(path))
}

func TestTheFilesOwnPlantRunsItsExperiment(t *testing.T) {
	s := ovenWith(t, "network: {delay: 0.25}\ncrypto: {scheme: bgv, signal_max: 1000}\n")
	uplink, stop := startCloud(s)
	defer stop()
	plant := must(s.Plant(t.Context()))
	config := must(s.Config(plant))
	var last robot.Step
	config.Fast, config.OnStep = true, func(step robot.Step) { last = step }
	transport := must(robot.NewMQTT("r1", uplink))
	defer transport.Close()
	if r := robot.Run(t.Context(), config, plant, transport); r.Outcome != robot.Completed || last.Delay != 250*time.Millisecond || math.Abs(last.Y[0]-180) > 0.1 {
		t.Errorf("got %+v, ending in %+v", r, last)
	}
}

func TestAPlantOfOnesOwnKeepsTheTimingAndIsRefusedExperiments(t *testing.T) {
	s := ovenWith(t, "deadline: 0.5\nactuate: at_deadline\ncrypto: {key_bits: 1024}\n")
	if c := must(s.Config(new(oven))); c.Deadline != time.Second/2 || !c.AtDeadline || c.Simulation != nil || c.Key.Public().Bits() != 1024 {
		t.Errorf("got %+v", c)
	}
	if w := s.Warnings(); len(w) != 1 || !strings.Contains(w[0], "weak") {
		t.Errorf("the warnings are %q", w)
	}
	for _, more := range []string{"network: {loss: 0.1}", "after_stop: 1", "verify: none"} {
		if _, err := ovenWith(t, more).Config(new(oven)); err == nil {
			t.Error("a real plant was given ", more)
		}
	}
}
