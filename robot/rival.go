package robot

import (
	"bytes"
	"sync"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

// Replies to this robot's own last run may still come for a while after a restart.
const stragglers = 2 * time.Second

// A rivalry notices another robot with this one's id, by the replies meant for it.
// It matters where the two have different client ids; otherwise the broker cuts
// them off in turn, and the link says so.
type rivalry struct {
	mu    sync.Mutex
	own   [16]byte // the run id, or zero before the first request
	other [16]byte
	since time.Time // of the replies to other
}

func (r *rivalry) sent(request []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.own != [16]byte{} {
		return
	}
	if parsed, err := wire.ParseRequest(request); err == nil {
		r.own = parsed.Run
	}
}

// shows reports whether the reply is evidence of a rival. It does so now and then,
// for as long as there is one.
func (r *rivalry) shows(reply []byte, now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if bytes.Contains(reply, r.own[:]) {
		return false
	}
	parsed, err := wire.ParseReply(reply)
	switch {
	case err != nil:
	case parsed.Run != r.other:
		r.other, r.since = parsed.Run, now
	case now.Sub(r.since) > stragglers:
		r.since = now.Add(time.Minute)
		return true
	}
	return false
}
