//go:build e2e

package systest

import (
	"math"
	"testing"
)

// The homes' loads sum to 2, 2, 8 and 8, and their batteries can move 3 from the last two slots to the first.
func TestE2EAPythonSolverTakesAMembersPart(t *testing.T) {
	t.Parallel()
	run := veriloop(t, "run", inRepo("deployments/scenarios/battery.yaml"), "--fast", "--out", ".").exits(0)
	sums := run.rows("a")[19].floats("u")
	for i, want := range []float64{3.5, 3.5, 6.5, 6.5, 3} {
		if got := sums[i]; math.Abs(got-want) > 1e-5 {
			t.Errorf("the sum in slot %d is %v, not %v", i+1, got, want)
		}
	}
}
