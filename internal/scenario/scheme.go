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
		return "BGV, with hidden gains"
	}
	return fmt.Sprintf("Paillier, %d bits", s.KeyBits)
}

// Fits returns an error unless the scheme's messages hold the law with so many decoys.
func (s *Scenario) Fits(decoys int) (err error) {
	for _, stage := range s.Law.Distinct() {
		signals, results := stage.Shape().Signals(), stage.Shape().Results()
		switch rows := max(signals, results); {
		case s.Scheme == wire.SchemeBGV:
			_, err = bgv.Plan(results, signals, decoys+1)
		case rows > wire.MaxRows:
			err = fmt.Errorf("the law maps %d signals to %d results, and under Paillier the limit for each is %d\nhint: crypto: {scheme: bgv} takes up to %d",
				signals, results, wire.MaxRows, bgv.MaxRows)
		default:
			err = wire.CheckSize(decoys+1, rows, s.KeyBits)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkScheme refuses a law that the scheme cannot carry.
func (s *Scenario) checkScheme(controller, verify yamlfile.Node) {
	controller.Fail(s.Fits(0))
	verify.Fail(s.Fits(s.Checks.Decoys))
	if s.Scheme == wire.SchemeBGV {
		for _, stage := range s.Law.Distinct() {
			s.checkRange(stage, controller, verify)
		}
	}
}

func (s *Scenario) checkRange(stage *law.Law, controller, verify yamlfile.Node) {
	delta, _ := stage.Deltas()
	steps := bgv.SignalLimit(stage.Quantised())
	limit := float64(steps) * delta
	if steps == 0 {
		controller.Failf("under bgv these gains leave no room for a signal\nhint: use a larger crypto.gain_delta")
	} else if limit+delta < s.SignalMax && !s.Controller.Precision.Floats(s.Controller.Design) {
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
