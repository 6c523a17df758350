package link

import (
	"testing"
	"time"
)

// The manual promises that robots move within 2 s of a broker's return, and that a
// client sends at most one CONNECT a second.
func TestPausesKeepTheManualsPromises(t *testing.T) {
	var n node
	for attempt := range 1000 {
		if pause := n.pause(false, 0); pause <= 0 || pause > time.Second {
			t.Fatalf("attempt %d at a dead address pauses for %v", attempt, pause)
		}
	}
	for _, lasted := range []time.Duration{0, 300 * time.Millisecond, time.Hour} {
		if pause := n.pause(true, lasted); lasted+pause < time.Second || pause > 1100*time.Millisecond {
			t.Errorf("after a connection of %v the pause is %v", lasted, pause)
		}
	}
}
