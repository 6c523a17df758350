package robot

import (
	"bytes"
	"sync"
	"time"

	"github.com/veriloop/veriloop/shared/wire"
)

// Replies to this robot's own last run may still come for a while after a restart.
const lateReplyWindow = 2 * time.Second

// A duplicateDetector notices another robot with this one's id, by the replies meant for it.
// It matters where the two have different client ids; otherwise the broker cuts
// them off in turn, and the link says so.
type duplicateDetector struct {
	mu    sync.Mutex
	own   [16]byte // the run id, or zero before the first request
	other [16]byte
	since time.Time // of the replies to other
}

func (d *duplicateDetector) sent(request []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.own != [16]byte{} && bytes.Contains(request, d.own[:]) { // each version has a run of its own
		return
	}
	if parsed, err := wire.ParseRequest(request); err == nil {
		d.own = parsed.Run
	}
}

// detects reports whether the reply is evidence of such a robot. It does so now and then,
// for as long as there is one.
func (d *duplicateDetector) detects(reply []byte, now time.Time) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if bytes.Contains(reply, d.own[:]) {
		return false
	}
	parsed, err := wire.ParseReply(reply)
	switch {
	case err != nil:
	case parsed.Run != d.other:
		d.other, d.since = parsed.Run, now
	case now.Sub(d.since) > lateReplyWindow:
		d.since = now.Add(time.Minute)
		return true
	}
	return false
}
