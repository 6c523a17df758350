package text

import (
	"strings"
	"testing"
)

func TestOnlyWhatIsNearIsOffered(t *testing.T) {
	known := strings.Fields("exec linear pi type controller A gain_delta waypoints")
	for word, want := range map[string]string{
		"tf": "", "D": "", "lqr": "", "sensor": "", "": "",
		"a": "A", "tpye": "type", "contoller": "controller", "control": "controller", "gainDelta": "gain_delta", "waypoint": "waypoints",
	} {
		if want != "" {
			want = `; the nearest is "` + want + `"`
		}
		if got := Nearest(word, known); got != want {
			t.Errorf("%q: got %q", word, got)
		}
	}
}
