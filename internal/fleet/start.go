package fleet

import (
	"context"
	"os"
	"runtime"
	"runtime/metrics"
	"sync"
	"time"
)

// Robots set off one after another, at this interval but within this span.
const startInterval, startSpan = 15 * time.Millisecond, 3 * time.Second

// A start keeps a fleet in real time from missing periods while it gets going.
type start struct {
	robots    int
	wasteful  bool // a step leaves megabytes of garbage
	preparing sync.WaitGroup
	warming   sync.Once
}

func newStart(f *Fleet) *start {
	s := &start{robots: len(f.Members), wasteful: f.Scenario.Scheme.Hidden}
	s.preparing.Add(s.robots)
	return s
}

// await returns when it is the turn of robot i. It first waits until each robot is
// ready or has ended, as all do when ctx ends.
func (s *start) await(ctx context.Context, i int) {
	s.preparing.Wait()
	if s.wasteful {
		s.warming.Do(warmHeap)
	}
	select {
	case <-time.After(time.Duration(i) * min(startInterval, startSpan/time.Duration(s.robots))):
	case <-ctx.Done():
	}
}

// warmHeap touches the memory that the steps' garbage will fill. A page is slow the
// first time, in a virtual machine so slow that a large law would miss its period.
func warmHeap() {
	runtime.GC()
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	room := make([]byte, heap[0].Value.Uint64()*3/2)
	for i := 0; i < len(room); i += os.Getpagesize() {
		room[i] = 1
	}
	runtime.GC()
}
