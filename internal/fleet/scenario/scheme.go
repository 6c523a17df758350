package scenario

import (
	"fmt"
	"math"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// Encryption names the scheme for people.
func (s *Scenario) Encryption() string {
	if s.Scheme == wire.SchemeBGV {
		return "BGV with hidden gains"
	}
	return fmt.Sprintf("%d-bit Paillier", s.KeyBits)
}

// checkScheme refuses a law that the scheme cannot carry.
func (s *Scenario) checkScheme(controller, verify yamlfile.Node) {
	for _, stage := range s.Law.Distinct() {
		if s.Scheme == wire.SchemeBGV {
			s.checkHidden(stage, controller, verify)
			continue
		}
		shape := stage.Shape()
		rows := max(shape.Signals(), shape.Results())
		if rows > wire.MaxRows {
			controller.Failf("the law maps %d signals to %d results, and under Paillier the limit for each is %d\nhint: crypto: {scheme: bgv} takes up to %d",
				shape.Signals(), shape.Results(), wire.MaxRows, bgv.MaxRows)
		}
		verify.Fail(wire.CheckSize(s.Checks.Decoys+1, rows, s.KeyBits))
	}
}

func (s *Scenario) checkHidden(stage *law.Law, controller, verify yamlfile.Node) {
	_, err := bgv.Plan(stage.Shape().Results(), stage.Shape().Signals(), s.Checks.Decoys+1)
	controller.Fail(err)
	delta, _ := stage.Deltas()
	steps := bgv.SignalLimit(stage.Quantised())
	limit := float64(steps) * delta
	if steps == 0 {
		controller.Failf("under bgv these gains leave no room for a signal\nhint: use a larger crypto.gain_delta")
	} else if limit+delta < s.SignalMax {
		s.warnf("under bgv, a signal of %s past ±%.4g stops the robot; a larger delta or gain_delta raises that limit", stage.Name(), limit)
	}
	for i, decoy := range s.Checks.Pool {
		for j, x := range decoy {
			if math.Abs(math.Floor(x/delta+0.5)) > float64(steps) {
				verify.Failf("decoy %d: %s is %g, and under bgv this law takes signals up to ±%.6g", i+1, stage.SignalName(j), x, limit)
			}
		}
	}
}
