package pacing

import (
	"context"
	"runtime"
	"runtime/metrics"
	"time"
)

// largeTeam is the size from which a collection of garbage can make a round late.
const largeTeam = 100

// collectBetweenRounds keeps the garbage collector out of the first half of each period,
// until ctx ends. All members of a team work then, and none in the second half.
func collectBetweenRounds(ctx context.Context, period time.Duration) {
	for {
		sinceMiddle := time.Duration((time.Now().UnixNano() + int64(period/2)) % int64(period))
		select {
		case <-ctx.Done():
			return
		case <-time.After(period - sinceMiddle):
		}
		if garbageIsDue() {
			runtime.GC()
		}
	}
}

// garbageIsDue reports whether the heap is halfway to a collection, or has grown by so
// much that a team of thousands would take a third more memory than it needs.
func garbageIsDue() bool {
	const mostGarbage = 80 << 20
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/heap/goal:bytes"}}
	metrics.Read(heap)
	live, now, goal := heap[0].Value.Uint64(), heap[1].Value.Uint64(), heap[2].Value.Uint64()
	return now > min(live/2+goal/2, live+mostGarbage)
}
