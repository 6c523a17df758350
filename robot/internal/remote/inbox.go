package remote

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/veriloop/veriloop/shared/wire"
)

// maxOpen bounds the requests that wait for a cloud which another has outrun. Past
// it, the oldest is a miss.
const maxOpen = 32

// An answer is the reply that decides a request.
type answer struct {
	wire.Reply
	payload []byte // to which Reply refers
	fault   error  // the header is right, but the rest is malformed
}

// A slot is where the replies to one request appear.
type slot struct {
	want       wire.Header
	decides    func(answer) bool
	decided    chan answer // closed if the request is given up
	objections chan string // errors that decide nothing
}

// takeRefusal empties the objections, and returns a refusal among them.
func (s *slot) takeRefusal() (refusal wire.Reply, ok bool) {
	for range len(s.objections) {
		if o := (wire.Reply{Error: <-s.objections}); isRefusal(o.Code()) {
			refusal, ok = o, true
		}
	}
	return refusal, ok
}

// An inbox keeps the first reply that decides each open request and counts all
// others, so no flood can push the right one out.
type inbox struct {
	mu      sync.Mutex
	open    []*slot
	ignored int
}

// expect opens a request.
func (in *inbox) expect(h wire.Header, decides func(answer) bool) *slot {
	in.mu.Lock()
	defer in.mu.Unlock()
	if len(in.open) == maxOpen {
		close(in.open[0].decided)
		in.open = slices.Delete(in.open, 0, 1)
	}
	s := &slot{h, decides, make(chan answer, 1), make(chan string, 2)}
	in.open = append(in.open, s)
	return s
}

// shut closes a request, if it is still open.
func (in *inbox) shut(s *slot) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.open = slices.DeleteFunc(in.open, func(other *slot) bool { return other == s })
}

// await returns the slot's answer, unless ctx ends first. It passes on each objection.
func (in *inbox) await(ctx context.Context, s *slot, object func(wire.Reply)) (a answer, answered bool) {
	for ctx.Err() == nil {
		select {
		case a, answered = <-s.decided:
			return a, answered
		case o := <-s.objections:
			object(wire.Reply{Error: o})
		case <-ctx.Done():
		}
	}
	in.shut(s)
	select {
	case a, answered = <-s.decided:
	default:
	}
	return a, answered
}

// deliver reports whether it keeps the payload.
func (in *inbox) deliver(payload []byte) bool {
	reply, err := wire.ParseReply(payload)
	headed := err == nil || errors.As(err, new(*wire.Fault))
	in.mu.Lock()
	defer in.mu.Unlock()
	i := slices.IndexFunc(in.open, func(s *slot) bool { return s.want == reply.Header })
	if !headed || i < 0 {
		in.ignored++
		return false
	}
	s, a := in.open[i], answer{reply, payload, err}
	switch {
	case s.decides(a):
		s.decided <- a
		in.open = slices.Delete(in.open, i, i+1)
		return true
	case reply.Error != "" && len(s.objections) < cap(s.objections):
		s.objections <- reply.Error
	default:
		in.ignored++
	}
	return false
}

func (in *inbox) ignoredCount() int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.ignored
}
