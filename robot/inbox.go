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

// An inbox keeps the first reply to the open request and counts all others, so
// no flood can push the right one out.
type inbox struct {
	mu      sync.Mutex
	want    wire.Header
	slot    chan answer // nil when no request is open
	ignored int
}

// expect opens a request, and returns where its answer will appear.
func (in *inbox) expect(h wire.Header) <-chan answer {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.want, in.slot = h, make(chan answer, 1)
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
	if (err != nil && !errors.As(err, new(*wire.Fault))) || in.slot == nil || reply.Header != in.want {
		in.ignored++
		return
	}
	in.slot <- answer{reply, err}
	in.slot = nil
}

func (in *inbox) ignoredCount() int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.ignored
}
