package broker

import (
	"fmt"
	"sync"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"
)

// A client that loses its id within contested of taking it has a rival. One
// takeover alone is only a client that came back before its old connection ended.
const contested = 10 * time.Second

// clientIDs knows which session has each client id.
//
// Mochi's own takeover has a race, in which the old connection removes the new
// one from the list of clients, and leaves it connected but deaf. So Mochi gets a
// different id for each connection, and never sees a takeover.
type clientIDs struct {
	mu      sync.Mutex
	holders map[string]*session
	serial  uint64
}

// claim gives s the id in s.name, and returns the session that had it, if any.
func (r *clientIDs) claim(s *session) *session {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.holders == nil {
		r.holders = map[string]*session{}
	}
	old := r.holders[s.name]
	r.serial++
	r.holders[s.name], s.key = s, fmt.Sprint(s.name, "#", r.serial)
	if old != nil {
		s.tookOver = time.Now()
	}
	return old
}

func (r *clientIDs) release(s *session) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.holders[s.name] == s {
		delete(r.holders, s.name)
	}
}

func (r *clientIDs) all() (sessions []*session) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, s := range r.holders {
		sessions = append(sessions, s)
	}
	return sessions
}

// takeOver returns once s is alone with its id. The old session's will is out by
// then, so it cannot overwrite a status that the new one sends.
func (b *Broker) takeOver(s *session) {
	old := b.clientIDs.claim(s)
	if old == nil {
		return
	}
	b.takeovers.Add(1)
	if time.Since(old.tookOver) < contested {
		b.log.Warn("two clients use the same id, and keep cutting each other off; give each robot and worker an id of its own",
			"client", s.label(), "remote", s.RemoteAddr().String(), "other", old.RemoteAddr().String())
	}
	old.disconnect(packets.ErrSessionTakenOver)
	<-old.done
}
