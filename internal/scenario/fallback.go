package scenario

import (
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
)

// MaxClouds is the most clouds that a robot may have.
const MaxClouds = 8

// Fallbacks say how a robot goes on without a cloud.
type Fallbacks struct {
	SafeInput  []float64 // one for each input
	HoldOnMiss bool
	HoldFor    time.Duration // 0 for the default
	Local      bool
	// Fallback is the scenario with the local law as its controller. It is nil
	// if that is the law itself.
	Fallback    *Scenario
	ReturnAfter int            // 0 for the default
	Tampering   robot.Response // empty for the default
	Clouds      int            // of run and sweep
}

func (s *Scenario) readFallbacks(root yamlfile.Node) {
	onMiss := root.Get("on_miss").Choice("stop", "hold", "local")
	s.HoldOnMiss, s.Local = onMiss == "hold", onMiss == "local"
	s.Clouds = root.Get("clouds").Int(1, 1, MaxClouds)
	if n := root.Get("on_tamper"); n.Present() {
		s.Tampering = robot.Response(n.Choice(string(robot.Stop), string(robot.Ban)))
	}
	s.readSafeInput(root.Get("safe_input"))

	holdFor, fallback, returnAfter := root.Get("hold_for"), root.Get("fallback"), root.Get("return_after")
	s.HoldFor, s.ReturnAfter = holdFor.Duration(0), returnAfter.Int(0, 1, math.MaxInt32)
	if holdFor.Present() && s.HoldFor == 0 {
		holdFor.Failf("must be above 0")
	}
	// These only warn, so that a sweep can vary on_miss.
	if holdFor.Present() && onMiss == "stop" {
		s.warnf("hold_for has no effect with on_miss: stop")
	}
	if fallback.Present() && !s.Local {
		s.warnf("the fallback is never used without on_miss: local")
	}
	if returnAfter.Present() && !fallback.Present() {
		s.warnf("return_after has no effect without a fallback")
	}
	if s.Team != nil && s.Local && !fallback.Present() {
		root.Get("on_miss").Failf("no member can compute a team's law by itself, so local needs a fallback")
	}
	if fallback.Present() && root.Err() == nil {
		s.readFallback(fallback)
	}
}

func (s *Scenario) readSafeInput(n yamlfile.Node) {
	s.SafeInput = perChannel(n, s.Law.Shape().Inputs, 0)
	if s.Plant.Wheeled() && slices.ContainsFunc(s.SafeInput, func(u float64) bool { return u != 0 }) {
		n.Failf("a wheeled robot's safe input is always 0: it stands still")
	}
	for i, u := range s.Controller.Inputs.Clip(s.SafeInput) {
		if u != s.SafeInput[i] {
			s.warnf("the safe input, u = %v, is outside the limits of u%d, and is applied at every stop and miss all the same", s.SafeInput[i], i+1)
		}
	}
}

// readFallback reads a second controller for the same signals. The robot computes it
// in floating point, so no scheme limits it.
func (s *Scenario) readFallback(n yamlfile.Node) {
	if typeOf(n).scheme != nil {
		n.Get("type").Failf("needs a cloud, so it cannot be a fallback")
		return
	}
	f, shape := *s, s.Law.Shape()
	f.Team = nil
	f.Plant.inputs, f.Plant.outputs = shape.Inputs, shape.Measurements
	f.Controller, f.Warnings = Controller{inherits: &s.Controller}, nil
	f.readController(n, n, func(bool) precision.Precision { return precision.Precision{SignalMax: 1e90} })
	if n.Err() != nil {
		return
	}
	if own := f.Law.Shape(); own.References != shape.References {
		n.Failf("takes %d values of r, but the controller takes %d\nhint: give the scenario a reference that suits both, such as {constant: …}", own.References, shape.References)
	}
	for _, w := range f.Warnings {
		s.warnf("in the fallback, %s", w)
	}
	if s.Local {
		f.Local = false
		s.Fallback = &f
	}
}

// inherit gives a fallback each bound of the controller that it does not give itself.
func inherit(own *control.Bounds, from control.Bounds, n yamlfile.Node, low, high []string) {
	if !hasAny(n, low...) {
		copy(own.Low, from.Low)
	}
	if !hasAny(n, high...) {
		copy(own.High, from.High)
	}
}

// Bans reports whether a robot with so many clouds bans one that fails a check.
func (f Fallbacks) Bans(clouds int) bool {
	return f.Tampering == robot.Ban || (f.Tampering == "" && clouds > 1)
}
