package cli

import (
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/robot"
)

func TestAReasonThatManyShareIsGivenOnce(t *testing.T) {
	robots := []record.Robot{{ID: "fine", Outcome: robot.Completed}, {ID: "odd", Outcome: robot.Failed, Reason: "a fault"}}
	for range 50 {
		robots = append(robots, record.Robot{ID: "member", Outcome: robot.LinkLost, Reason: "too few members"})
	}
	lines := stoppedLines(robots)
	if len(lines) != 2 || !strings.HasPrefix(lines[0], "odd ") || !strings.HasSuffix(lines[1], "too few members; 49 more for the same reason") {
		t.Errorf("got %q", lines)
	}
}
