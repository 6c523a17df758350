package fleet

import (
	"log/slog"
	"slices"

	"github.com/veriloop/veriloop/robot"
)

// steadyPeriods is how many good periods in a row end an outage, so that a link which
// comes and goes is logged as one.
const steadyPeriods = 5

// An outage is a stretch of periods in which something has gone wrong again and again.
type outage struct {
	causes    []robot.Cause // that have been logged; nil outside an outage
	bad, good int           // periods: in all, and in a row
}

// note takes one period, whose cause is empty if it was good. It reports whether that cause
// is news, once more than tolerated periods were bad. If the outage has now ended, it
// returns how many those were.
func (o *outage) note(cause robot.Cause, tolerated int) (news bool, ended int) {
	if cause != "" {
		o.bad, o.good = o.bad+1, 0
		if news = o.bad > tolerated && !slices.Contains(o.causes, cause); news {
			o.causes = append(o.causes, cause)
		}
		return news, 0
	}
	o.good++
	if o.good >= steadyPeriods {
		if o.causes != nil {
			ended = o.bad
		}
		*o = outage{}
	}
	return false, ended
}

// An outageLog logs when a robot begins to miss periods, when each of several clouds stops
// answering, and when either ends.
type outageLog struct {
	periods outage
	clouds  []outage
}

func (l *outageLog) step(log *slog.Logger, id string, s robot.Step) {
	switch news, ended := l.periods.note(s.Cause, 0); {
	case news:
		why := s.Cause.Describe()
		if s.Warning != "" {
			why += "; " + s.Warning
		}
		log.Warn("periods are being missed", "robot", id, "k", s.K, "cause", s.Cause, "why", why)
	case ended > 0:
		log.Info("periods are no longer missed", "robot", id, "k", s.K, "missed", ended)
	}
	if len(s.Clouds) == 1 || s.BadSample || s.Verdict == robot.StepManual { // in those, no cloud was asked
		return
	}
	if l.clouds == nil {
		l.clouds = make([]outage, len(s.Clouds))
	}
	for i, cause := range s.Clouds {
		l.cloud(log, id, s.K, i, cause)
	}
}

func (l *outageLog) cloud(log *slog.Logger, id string, k uint64, cloud int, cause robot.Cause) {
	const tolerated = 2             // a slower cloud's first reply comes after the period has been recorded
	if cause == robot.CauseBanned { // that has a line of its own
		return
	}
	if cause.Answers() {
		cause = ""
	}
	switch news, ended := l.clouds[cloud].note(cause, tolerated); {
	case news:
		log.Warn("a cloud does not answer", "robot", id, "cloud", cloud+1, "k", k, "cause", cause, "why", cause.Describe())
	case ended > 0:
		log.Info("a cloud answers again", "robot", id, "cloud", cloud+1, "k", k, "unanswered", ended)
	}
}
