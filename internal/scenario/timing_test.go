package scenario

import (
	"testing"
	"time"
)

func builtIn(t *testing.T, name string, assignments ...string) *Scenario {
	t.Helper()
	s, err := Load(name, assignments...)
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
