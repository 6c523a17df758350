package record

import (
	"maps"
	"math"
	"slices"
	"time"
)

// bucketsPerE makes each bucket half a percent wider than the last.
const bucketsPerE = 200

// A histogram counts durations in bounded memory.
type histogram struct {
	counts map[int]int
	total  int
	max    time.Duration
}

func (h *histogram) add(d time.Duration) {
	if h.counts == nil {
		h.counts = map[int]int{}
	}
	h.counts[int(math.Round(math.Log(float64(max(d, 1)))*bucketsPerE))]++
	h.total, h.max = h.total+1, max(h.max, d)
}

// percentiles returns the 0th to the 100th in milliseconds, or nil if empty.
func (h *histogram) percentiles() []float64 {
	var out []float64
	seen := 0
	for _, bucket := range slices.Sorted(maps.Keys(h.counts)) {
		seen += h.counts[bucket]
		for len(out) < 100 && float64(seen)*100 >= float64(len(out))*float64(h.total) {
			out = append(out, Milliseconds(min(time.Duration(math.Exp(float64(bucket)/bucketsPerE)), h.max)))
		}
	}
	if h.total == 0 {
		return nil
	}
	return append(out, Milliseconds(h.max))
}
