package scenario

import (
	"time"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

// readTiming reads the keys that limit what the cloud can do to a real plant.
func (s *Scenario) readTiming(root yamlfile.Node) {
	s.LinkTimeout = root.Get("link_timeout").Duration(max(10*time.Second, 3*s.Period))
	deadline := root.Get("deadline")
	if s.Deadline = deadline.Duration(s.Period); s.Deadline <= 0 || s.Deadline > s.Period {
		deadline.Failf("must be above 0 and at most the period of %v, not %v", s.Period, s.Deadline)
	}
	s.AtDeadline = root.Get("actuate").Choice("on_reply", "at_deadline") == "at_deadline"
	restart := root.Get("restart").Choice("auto", "manual", "always")
	if s.Plant.Simulated() {
		return
	}
	s.Holds = restart == "manual" || (restart == "auto" && (s.Plant.reckons || s.Reference.Moves()))
	if !deadline.Present() && !s.AtDeadline {
		s.warnf("this real plant has no deadline, so by timing its replies the cloud can make one input act for nearly two periods " +
			"and the next for almost none: give deadline, and actuate: at_deadline")
	}
	if s.HoldOnMiss && s.LinkTimeout > 0 {
		s.warnf("with on_miss: hold, a cloud that withholds its replies keeps this real plant on its last input for up to %v", s.LinkTimeout)
	}
	if s.FollowTime && s.Reference.Moves() {
		s.warnf("with clock: time, a cloud that withholds its replies can make this real plant skip a part of its reference")
	}
}
