package scenario

import (
	"cmp"
	"math"
	"time"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot"
)

// readTiming reads the keys that limit what the cloud can do to a real plant.
func (s *reader) readTiming(root yamlfile.Node) {
	s.LinkTimeout = max(10*time.Second, 3*s.Period)
	if s.Local {
		s.LinkTimeout = 0
	}
	s.LinkTimeout = root.Get("link_timeout").Duration(s.LinkTimeout)
	heldFor := cmp.Or(s.HoldFor, s.LinkTimeout)
	if s.HoldOnMiss && heldFor == 0 {
		s.warnings.Warnf("with on_miss: hold and link_timeout: 0, a silent cloud keeps the last input applied for ever")
	}
	if n := root.Get("sample_timeout"); n.Present() {
		s.SampleTimeout = cmp.Or(n.Duration(0), robot.Forever)
	}
	if s.HoldOnMiss && heldFor == 0 && s.SampleTimeout == robot.Forever {
		s.warnings.Warnf("with on_miss: hold and sample_timeout: 0, a failed sensor keeps the last input applied for ever: give hold_for")
	}
	deadline := root.Get("deadline")
	s.Deadline = deadline.Duration(s.Period)
	if s.Deadline <= 0 || s.Deadline > s.Period {
		deadline.Failf("must be above 0 and at most the period of %v, not %v", s.Period, s.Deadline)
	}
	s.readGather(root.Get("controller").Get("gather"))
	s.Resume = root.Get("resume").Duration(0)
	s.AtDeadline = root.Get("actuate").Choice("on_reply", "at_deadline") == "at_deadline"
	restart := root.Get("restart").Choice("auto", "manual", "always")
	if s.Plant.Simulated {
		if s.Resume > 0 {
			s.warnings.Warnf("resume has no effect: a simulated plant starts anew each time")
			s.Resume = 0
		}
		return
	}
	s.Holds = restart == "manual" || (restart == "auto" && (s.Plant.Reckons || s.Reference.Moves()))
	if !deadline.Present() && !s.AtDeadline {
		s.warnings.Warnf("this real plant has no deadline, so by timing its replies the cloud can make one input act for nearly two periods " +
			"and the next for almost none: give deadline, and actuate: at_deadline")
	}
	if s.HoldOnMiss && heldFor > 0 {
		s.warnings.Warnf("with on_miss: hold, a cloud that withholds its replies keeps this real plant on its last input for up to %v", heldFor)
	}
	if s.Reference.FollowsTime && s.Reference.Moves() && !s.Local {
		s.warnings.Warnf("with clock: time, a cloud that withholds its replies can make this real plant skip a part of its reference")
	}
}

// readLength reads when the run ends.
func (s *reader) readLength(root yamlfile.Node) {
	steps, duration := root.Get("steps"), root.Get("duration")
	periods := (duration.Duration(0) + s.Period - 1) / s.Period
	switch {
	case !duration.Present():
		s.Steps = steps.Int(s.Reference.Len(), 1, math.MaxInt32)
	case steps.Present():
		duration.Failf("takes the place of steps; give one of them")
	case periods < 1 || periods > math.MaxInt32:
		duration.Failf("must be from one period to %d of them", math.MaxInt32)
	}
	s.Periods = int(min(periods, math.MaxInt32))
	s.Reference.Horizon = s.Length()
}

// readGather comes after the deadline.
func (s *reader) readGather(n yamlfile.Node) {
	if s.Team == nil {
		return
	}
	s.Team.Gather = n.Duration(s.Deadline / 2)
	if s.Team.Gather <= 0 || s.Team.Gather >= s.Deadline {
		n.Failf("must be above 0 and below the deadline of %v, or a round with a member absent is answered too late", s.Deadline)
	}
}

func readPeriod(root yamlfile.Node) time.Duration {
	period := root.Get("period").Required().Duration(time.Second)
	if period < time.Microsecond {
		root.Get("period").Failf("must be positive, and at least a microsecond")
		return time.Second
	}
	return period
}
