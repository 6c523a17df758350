package robot

import (
	"slices"

	"github.com/veriloop/veriloop/robot/internal/remote"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Cause says why a period had no cloud's input, or why one cloud gave none. A cloud
// can choose among its own causes, so they prove nothing.
type Cause string

// The causes.
const (
	CauseBadSample    Cause = "bad-sample"
	CauseNotApplied   Cause = "not-applied" // the plant did not take its input
	CauseLate         Cause = "late"
	CauseNoPair       Cause = "no-pair" // no two clouds of a split team had the same members
	CauseOtherVersion Cause = "other-version"
	CauseOtherKey     Cause = "other-key"
	CauseClock        Cause = "clock"
	CauseTooFew       Cause = "too-few"
	CauseRefused      Cause = "refused"
	CauseFailedCheck  Cause = "failed-check"
	CauseNoReply      Cause = "no-reply"
	CauseNoLink       Cause = "no-link"
	CauseBanned       Cause = "banned"
)

// cloudCauses are those of a cloud, from the one that tells most.
var cloudCauses = []Cause{CauseOtherVersion, CauseOtherKey, CauseClock, CauseTooFew, CauseRefused, CauseFailedCheck, CauseNoReply, CauseNoLink, CauseBanned}

// Describe returns words that may leave the robot. They do not tell the plant's faults
// apart, since which it was can depend on a signal.
func (c Cause) Describe() string { return descriptions[c] }

const plantFault = "its plant gives no usable sample, or takes no input"

var descriptions = map[Cause]string{
	CauseBadSample:    plantFault,
	CauseNotApplied:   plantFault,
	CauseLate:         "the result came too late, or the robot was held up",
	CauseNoPair:       "no two clouds agree on which members took part",
	CauseOtherVersion: "the worker has another scenario, or another version of it",
	CauseOtherKey:     "its team key, or its order of clouds, is not the others'",
	CauseClock:        "its shares come outside their round: a clock is off, or the link is slow",
	CauseTooFew:       "too few members take part",
	CauseRefused:      "the cloud refuses its requests",
	CauseFailedCheck:  "a reply failed verification",
	CauseNoReply:      "no worker answers in time",
	CauseNoLink:       "it cannot reach the broker",
	CauseBanned:       "the cloud is banned",
}

// Answers reports whether a cloud with this cause, or none, does its part.
func (c Cause) Answers() bool { return c == "" || c == CauseTooFew }

func causeOf(fault *remote.Fault) Cause {
	switch {
	case fault == nil:
		return ""
	case fault.Kind == remote.Tampered:
		return CauseFailedCheck
	case fault.Code == wire.UnknownLaw:
		return CauseOtherVersion
	case fault.Code == wire.OtherKey:
		return CauseOtherKey
	case fault.Code == wire.BadRound:
		return CauseClock
	case fault.Code == remote.TooFew:
		return CauseTooFew
	case fault.Kind == remote.Refused:
		return CauseRefused
	}
	return CauseNoReply
}

// cause says what became of the latest request to the cloud that has been settled.
func (u *cloudLink) cause() Cause {
	latest, settled := u.latest.Load().(Cause)
	switch m, isMQTT := u.transport.(*MQTT); {
	case u.alarm.Load() != nil:
		return CauseBanned
	case isMQTT && !m.connected():
		return CauseNoLink
	case !settled:
		return CauseNoReply
	}
	return latest
}

// causes returns that of each cloud, by its number.
func (g *cloudSet) causes() []Cause {
	causes := slices.Repeat([]Cause{CauseBanned}, g.count)
	for _, u := range g.all {
		causes[u.number] = u.cause()
	}
	return causes
}

// explain returns the cause of a period whose input has been commanded.
func (p *period) explain() Cause {
	switch {
	case p.Verified || p.Verdict == StepManual || p.Verdict == StepStopped:
		return ""
	case p.BadSample:
		return CauseBadSample
	case p.unreachable:
		return CauseNotApplied
	case p.Verdict == StepTampered:
		return CauseFailedCheck
	case p.Cause != "":
		return p.Cause
	}
	return CauseLate
}

// whyNoResult returns the cause of a race that ended in a fault.
func (g *cloudSet) whyNoResult() Cause {
	causes := g.causes()
	if sound := len(slices.DeleteFunc(slices.Clone(causes), func(c Cause) bool { return c != "" })); g.split && sound >= g.needed() {
		return CauseNoPair
	}
	for _, cause := range cloudCauses {
		if slices.Contains(causes, cause) {
			return cause
		}
	}
	return CauseLate // no request went out
}
