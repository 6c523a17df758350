package robot

import (
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

// publicReasons are the only reasons that leave the robot. Result.Reason may
// quote a signal, and even which check failed tells a cheat which column was
// real or how large a plaintext is.
var publicReasons = map[Outcome]string{
	Tampered:    "a reply failed verification",
	Refused:     "the cloud refused a request",
	LinkLost:    "no verified reply in time",
	Interrupted: "stopped by its operator",
	Failed:      "a fault on the robot; see its own log",
}

const banReason = "a reply failed verification, and the robot goes on without this cloud"

// An announcer remembers what one cloud's broker was last told.
type announcer struct {
	mu       sync.Mutex
	last     wire.Status
	at       time.Time
	finished bool
}

// A statusBoard holds the status of the period under way.
type statusBoard struct{ current atomic.Pointer[wire.Status] }

// tell sends the status on a change, and otherwise once a second. It follows a
// request, so that its timing tells nothing more than that does.
func (b *statusBoard) tell(u *cloudLink) {
	s, a := *b.current.Load(), &u.status
	a.mu.Lock()
	defer a.mu.Unlock()
	changed := s.State != a.last.State || s.Banned != a.last.Banned || s.Effective != a.last.Effective
	if !a.finished && (changed || time.Since(a.at) >= time.Second) {
		a.last, a.at = s, time.Now()
		u.transport.Announce(s)
	}
}

// greet sends the first status before the first round. All members of a team start at
// once, and their statuses would hold up the shares that follow.
func (g *cloudSet) greet() {
	for _, u := range g.all {
		if u.ready.Load() {
			g.board.tell(u)
		}
	}
}

// finish sends a cloud its last status, and reports whether this call did.
func (u *cloudLink) finish(s wire.Status) bool {
	a := &u.status
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.finished {
		return false
	}
	a.finished = true
	u.transport.Announce(s)
	return true
}

func (l *loop) status(state, reason string) wire.Status {
	r := l.result
	s := wire.Status{
		State: state, K: max(l.k, 1) - 1, Missed: r.Missed, Reason: reason, Local: r.Local, Banned: l.banned(), Alarms: l.clouds.alarms.total(),
		Release: l.Release, Effective: timeText(l.Effective),
	}
	if !s.Ongoing() {
		return s
	}
	next, rejected := l.versions.status()
	if next.After(l.Effective) {
		s.Next = timeText(next)
	}
	s.Rejected, s.Clouds = rejected, l.clouds.count
	for _, cause := range l.last.Clouds {
		if cause.Answers() {
			s.Answering++
		}
	}
	return s
}

func (l *loop) waiting(reason string) wire.Status { return l.status(wire.StateWaiting, reason) }

func (l *loop) postStatus(s wire.Status) { l.clouds.board.current.Store(&s) }

func timeText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339Nano)
}

func (l *loop) banned() int {
	if !l.bans() {
		return len(l.Spares) + 1 - len(l.clouds.all)
	}
	return len(l.Spares) + 1 - len(l.clouds.trusted())
}

// post updates the status for a period that has been sampled. It also hangs up on
// each cloud that was banned since the last: now, so that the moment does not show
// how long the check took.
func (l *loop) post(p *period) {
	state, cause := wire.StateWaiting, l.last.Cause
	switch {
	case p.operator.Manual:
		state, cause = wire.StateManual, ""
	case p.BadSample:
		cause = CauseBadSample
	case l.last.Verdict == StepOK:
		state = wire.StateRunning
	case l.last.Verdict == StepLocal:
		state = wire.StateLocal
	}
	l.postStatus(l.status(state, cause.Describe()))
	for _, u := range l.clouds.all {
		switch {
		case u.alarm.Load() != nil && l.fatalAlarm() == nil:
			l.hangUp(u)
		case u.ready.Load() && (p.BadSample || p.operator.Manual): // no request goes out
			l.clouds.board.tell(u)
		}
	}
}

func (l *loop) hangUp(u *cloudLink) {
	closer, closes := u.transport.(io.Closer)
	if u.finish(l.status(wire.StateBanned, banReason)) && closes {
		l.background.start(func() { _ = closer.Close() }) // how that link was doing no longer matters
	}
}
