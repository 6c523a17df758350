package scenario

import (
	"fmt"
	"strings"
	"testing"
)

func TestNames(t *testing.T) {
	for source, want := range map[string]string{
		oven:         "{[y1 reference] [y1] [u1]}",
		wheeled + pi: "{[y1 reference [m] y2 reference [m]] [y1 [m] y2 [m]] [u1 [m/s] u2 [m/s]]}",
		oven + `names: {y: ["angle [rad]"], u: "[N m]"}`:                  "{[angle reference [rad]] [angle [rad]] [u1 [N m]]}",
		wheeled + pi + `names: {y: [null, "north\e"], r: [goal]}`:         `{[goal [m] north\x1b reference [m]] [y1 [m] north\x1b [m]]`,
		oven + "names: {y: [a, b]}":                                       "names.y: has 2 names for 1 signal",
		oven + "names: {u: " + strings.Repeat("é", maxNameLength+1) + "}": "longer than the limit",
	} {
		s, err := load(t, source)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(s.Names)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s", source, got)
		}
	}
}
