package robot

import (
	"errors"
	"sync"

	"github.com/veriloop/veriloop/shared/wire"
)

// An answer is the reply that decides a step.
type answer struct {
	wire.Reply
	fault error // the header is right, but the rest is malformed
}

// A slot is where the replies to one request appear.
type slot struct {
	want    wire.Header
	decides func(answer) bool // nil if any reply does
	decided chan answer
	asked   chan struct{} // a worker lacks the gains
}

// An inbox keeps the first reply that decides the open request and counts all
// others, so no flood can push the right one out.
type inbox struct {
	mu      sync.Mutex
	slot    *slot // nil when no request is open
	ignored int
}

// expect opens a request.
func (in *inbox) expect(h wire.Header, decides func(answer) bool) *slot {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.slot = &slot{h, decides, make(chan answer, 1), make(chan struct{}, 1)}
	return in.slot
}

// shut closes the open request: its deadline has passed.
func (in *inbox) shut() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.slot = nil
}

func (in *inbox) deliver(payload []byte) {
	reply, err := wire.ParseReply(payload)
	in.mu.Lock()
	defer in.mu.Unlock()
	switch s, a := in.slot, (answer{reply, err}); {
	case (err != nil && !errors.As(err, new(*wire.Fault))) || s == nil || reply.Header != s.want:
		in.ignored++
	case s.decides == nil || s.decides(a):
		s.decided <- a
		in.slot = nil
	case reply.Code() == wire.UnknownGains && len(s.asked) == 0:
		s.asked <- struct{}{}
	default:
		in.ignored++
	}
}

func (in *inbox) ignoredCount() int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.ignored
}
