package fleet

import (
	"log/slog"
	"regexp"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/robot"
)

func TestAnOutageIsLoggedWhenItBeginsAndEnds(t *testing.T) {
	causes := map[byte]robot.Cause{'r': robot.CauseNoReply, 'l': robot.CauseNoLink}
	for _, c := range []struct{ periods, spare, want string }{
		{"..rrrr.r..rll......", "...................", "being missed 2, being missed 11, no longer missed 17"},
		{"............", "r.....rrrrr.", "does not answer 8"},
		{"............", "lllll.......", "does not answer 2, answers again 9"},
	} {
		var out strings.Builder
		var outages outageLog
		for k := range len(c.periods) {
			step := robot.Step{K: uint64(k), Cause: causes[c.periods[k]], Clouds: []robot.Cause{"", causes[c.spare[k]]}}
			outages.step(slog.New(slog.NewTextHandler(&out, nil)), "r1", step)
		}
		var lines []string
		for _, m := range regexp.MustCompile(`msg="(?:periods are|a cloud) ([^"]*)".* k=(\d+)`).FindAllStringSubmatch(out.String(), -1) {
			lines = append(lines, m[1]+" "+m[2])
		}
		if got := strings.Join(lines, ", "); got != c.want {
			t.Errorf("%s and %s: got %s", c.periods, c.spare, got)
		}
	}
}
