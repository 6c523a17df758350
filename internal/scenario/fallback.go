package scenario

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/scenario/laws"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/robot"
)

// MaxClouds is the most clouds that a robot may have.
const MaxClouds = 8

func (s *reader) readFallbacks(root yamlfile.Node) {
	onMiss := root.Get("on_miss").Choice("stop", "hold", "local")
	s.HoldOnMiss, s.Local = onMiss == "hold", onMiss == "local"
	if n := root.Get("on_tamper"); n.Present() {
		s.Tampering = robot.Response(n.Choice(string(robot.Stop), string(robot.Ban), string(robot.Skip)))
		if s.Tampering == robot.Skip && s.Team == nil {
			n.Failf("skip is for teams: under %s, each failed check can tell the cloud a secret", s.Scheme.Name)
		}
	}
	if s.Law.Shape().Inputs == 0 { // a member that only reports has nothing to keep safe
		s.HoldOnMiss, s.Local, s.SafeInput = false, false, []float64{}
		return
	}
	s.readSafeInput(root.Get("safe_input"))

	holdFor, fallback, returnAfter := root.Get("hold_for"), root.Get("fallback"), root.Get("return_after")
	s.HoldFor, s.ReturnAfter = holdFor.Duration(0), returnAfter.Int(0, 1, math.MaxInt32)
	if holdFor.Present() && s.HoldFor == 0 {
		holdFor.Failf("must be above 0")
	}
	// These only warn, so that a sweep can vary on_miss.
	if holdFor.Present() && onMiss == "stop" {
		s.warnings.Warnf("hold_for has no effect with on_miss: stop")
	}
	if fallback.Present() && !s.Local {
		s.warnings.Warnf("the fallback is never used without on_miss: local")
	}
	if returnAfter.Present() && !fallback.Present() {
		s.warnings.Warnf("return_after has no effect without a fallback")
	}
	if s.Team != nil && s.Local && !fallback.Present() {
		root.Get("on_miss").Failf("no member can compute a team's law by itself, so local needs a fallback")
	}
	if fallback.Present() && root.Err() == nil {
		c := laws.ReadFallback(fallback, s.setting(), s.Controller)
		if s.Local {
			s.Fallback = &c
		}
	}
}

func (s *reader) readSafeInput(n yamlfile.Node) {
	s.SafeInput = values.PerChannel(n, s.Law.Shape().Inputs, 0)
	if s.Plant.Wheeled() && slices.ContainsFunc(s.SafeInput, func(u float64) bool { return u != 0 }) {
		n.Failf("a wheeled robot's safe input is always 0: it stands still")
	}
	for i, u := range s.Inputs.Clip(s.SafeInput) {
		if u != s.SafeInput[i] {
			s.warnings.Warnf("the safe input, u = %v, is outside the limits of u%d, and is applied at every stop and miss all the same", s.SafeInput[i], i+1)
		}
	}
}
