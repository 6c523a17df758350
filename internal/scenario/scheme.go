package scenario

import (
	"math"
	"strings"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/law"
)

func (s *Scenario) readScheme(crypto, controller yamlfile.Node) {
	crypto.Keys("scheme", "signal_max", "key_bits", "delta", "gain_delta")
	named := crypto.Get("scheme")
	if only := typeOf(controller).scheme; only == nil {
		s.Scheme = choose(named, scheme.All(), func(s scheme.Scheme) string { return s.Name })
	} else {
		s.Scheme = only()
	}
	if named.Present() && !strings.EqualFold(strings.TrimSpace(named.Text("")), s.Scheme.Name) {
		named.Failf("a controller of type %s always uses %s", typeOf(controller).name, s.Scheme.Name)
	}
	s.SignalMax = crypto.Get("signal_max").Positive(defaultSignalMax)
	s.Scheme = s.Scheme.WithKeyBits(crypto.Get("key_bits").Int(scheme.DefaultKeyBits, scheme.MinKeyBits, scheme.MaxKeyBits))
}

// Fits returns an error unless the scheme's messages hold the law with so many decoys.
func (s *Scenario) Fits(decoys int) error { return s.Scheme.Fits(s.Law, decoys) }

// checkScheme refuses a law that the scheme cannot carry.
func (s *Scenario) checkScheme(controller, verify yamlfile.Node) {
	controller.Fail(s.Fits(0))
	verify.Fail(s.Fits(s.Checks.Decoys))
	if bits := s.Scheme.KeyBits; bits > 0 && bits < scheme.DefaultKeyBits {
		s.warnf("a %d-bit key is weak: use %d bits or more outside experiments", bits, scheme.DefaultKeyBits)
	}
	if s.Scheme.SignalLimit != nil {
		for _, stage := range s.Law.Distinct() {
			s.checkRange(stage, controller, verify)
		}
	}
}

func (s *Scenario) checkRange(stage *law.Law, controller, verify yamlfile.Node) {
	delta, _ := stage.Deltas()
	steps := s.Scheme.SignalLimit(stage)
	limit := float64(steps) * delta
	if steps == 0 {
		controller.Failf("under %s these gains leave no room for a signal\nhint: use a larger crypto.gain_delta", s.Scheme.Name)
	} else if limit+delta < s.SignalMax && !s.Controller.Design.Traits().Floats(s.Controller.Precision) {
		s.warnf("under %s, a signal of %s past ±%.4g stops the robot; a larger delta or gain_delta raises that limit", s.Scheme.Name, stage.Name(), limit)
	}
	for i, decoy := range s.Checks.Pool {
		for j, x := range decoy {
			if math.Abs(math.Floor(x/delta+0.5)) > float64(steps) {
				verify.Failf("decoy %d: %s is %g, and under %s this law takes signals up to ±%.6g", i+1, stage.SignalName(j), x, s.Scheme.Name, limit)
			}
		}
	}
}
