package files

import (
	"fmt"
	"io"
	"sync"
	"time"
)

const (
	maxSpooled = 1 << 20
	spoolChunk = 64 << 10
)

// A Spool passes messages on to a terminal or a pipe that may be blocked, and
// never makes their writer wait. Past 1 MiB it drops them, and says so later.
type Spool struct {
	w io.Writer

	mu      sync.Mutex
	waiting []byte
	dropped int
	moved   chan struct{} // closed when a write ends; nil while nothing waits
}

// NewSpool returns a Spool that writes to w. It needs no closing.
func NewSpool(w io.Writer) *Spool { return &Spool{w: w} }

// Write never fails.
func (s *Spool) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.dropped > 0 || len(s.waiting) >= maxSpooled {
		s.dropped += len(p)
		return len(p), nil
	}
	s.waiting = append(s.waiting, p...)
	if s.moved == nil {
		s.moved = make(chan struct{})
		go s.drain()
	}
	return len(p), nil
}

func (s *Spool) drain() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.waiting) > 0 {
		chunk := s.waiting[:min(len(s.waiting), spoolChunk)]
		s.mu.Unlock()
		_, _ = s.w.Write(chunk) // there is nowhere to report a failure
		s.mu.Lock()
		s.waiting = s.waiting[len(chunk):]
		if s.dropped > 0 && len(s.waiting) < maxSpooled/2 {
			s.waiting, s.dropped = fmt.Appendf(s.waiting, "\n(%d bytes of messages were dropped: nothing was reading them)\n", s.dropped), 0
		}
		close(s.moved)
		s.moved = make(chan struct{})
	}
	close(s.moved)
	s.waiting, s.moved = nil, nil
}

// Flush waits for up to patience, and reports whether all has been written.
func (s *Spool) Flush(patience time.Duration) bool {
	for timeout := time.After(patience); ; {
		s.mu.Lock()
		moved := s.moved
		s.mu.Unlock()
		if moved == nil {
			return true
		}
		select {
		case <-moved:
		case <-timeout:
			return false
		}
	}
}
