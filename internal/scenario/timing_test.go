package scenario

import (
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
)

func builtIn(t *testing.T, name string, assignments ...string) *plan.Robot {
	t.Helper()
	s, err := loadRobot(name, assignments...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestTheLinkTimeoutIsAtLeastThreePeriods(t *testing.T) {
	for set, want := range map[string]time.Duration{"period=0.15": 10 * time.Second, "period=60": 3 * time.Minute, "link_timeout=0.2": 200 * time.Millisecond} {
		if got := builtIn(t, Default, "reference={constant: [0, 0]}", set).LinkTimeout; got != want {
			t.Errorf("with %s it is %v, not %v", set, got, want)
		}
	}
}

func TestStepsAndDurationReplaceEachOther(t *testing.T) {
	if s := builtIn(t, "policy", "duration=1.01"); s.Steps != 0 || s.Periods != 51 || s.Config(nil).Duration != 1020*time.Millisecond {
		t.Errorf("got %d steps and %d periods", s.Steps, s.Periods)
	}
	if s := builtIn(t, "policy", "duration=1", "steps=7"); s.Steps != 7 || s.Periods != 0 {
		t.Errorf("got %d steps and %d periods", s.Steps, s.Periods)
	}
}
