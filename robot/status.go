package robot

import (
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

// An announcer sends the status on a change, and otherwise once a second.
type announcer struct {
	transport Transport
	state     string
	sent      time.Time
}

func (a *announcer) update(s wire.Status) {
	if now := time.Now(); s.State != a.state || now.Sub(a.sent) >= time.Second {
		a.state, a.sent = s.State, now
		a.transport.Announce(s)
	}
}
