package fleet

import (
	"context"
	"sync"
	"time"
)

// Robots set off one after another, at this interval but within this span.
const startInterval, startSpan = 15 * time.Millisecond, 3 * time.Second

// A start keeps a fleet in real time from missing periods while it gets going.
type start struct {
	robots    int
	preparing sync.WaitGroup
}

func newStart(f *Fleet) *start {
	s := &start{robots: len(f.Members)}
	s.preparing.Add(s.robots)
	return s
}

// await returns when it is the turn of robot i. It first waits until each robot is
// ready or has ended, as all do when ctx ends.
func (s *start) await(ctx context.Context, i int) {
	s.preparing.Wait()
	select {
	case <-time.After(time.Duration(i) * min(startInterval, startSpan/time.Duration(s.robots))):
	case <-ctx.Done():
	}
}
