package fleet

import (
	"slices"
	"sync"
	"time"
)

// watchedFor is how long requests are kept after someone has asked for one.
const watchedFor = 5 * time.Second

// A requestCopy holds a robot's latest request, for the dashboard. Copying a large
// one at every step would slow a fleet that nobody watches.
type requestCopy struct {
	mu      sync.Mutex
	request []byte
	taken   time.Time
	asked   time.Time
}

func (s *requestCopy) take(request []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.asked) < watchedFor || time.Since(s.taken) > watchedFor {
		s.request, s.taken = append(s.request[:0], request...), time.Now()
	}
}

func (s *requestCopy) get() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked = time.Now()
	return slices.Clone(s.request)
}
