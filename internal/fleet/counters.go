package fleet

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/veriloop/veriloop/robot"
)

// latencyBounds are the upper ends of a histogram's buckets, in seconds.
var latencyBounds = [...]float64{
	0.001, 0.002, 0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7, 10, 20, 60,
}

// Counters sum up all periods of a fleet, for monitoring. None derives from a signal.
type Counters struct {
	Periods, Alarms atomic.Uint64

	latencies    [len(latencyBounds) + 1]atomic.Uint64
	latencyTotal atomic.Int64
}

func (c *Counters) add(s robot.Step) {
	c.Periods.Add(1)
	c.Alarms.Add(uint64(len(s.Alarms)))
	if s.Verified {
		bucket, _ := slices.BinarySearch(latencyBounds[:], s.Answered.Seconds())
		c.latencies[bucket].Add(1)
		c.latencyTotal.Add(int64(s.Answered))
	}
}

// Latency returns how many results have verified, their seconds from the tick in all, and
// for each bound in seconds how many took at most that long.
func (c *Counters) Latency() (count uint64, seconds float64, atMost map[float64]uint64) {
	atMost = map[float64]uint64{}
	for i, bound := range latencyBounds {
		count += c.latencies[i].Load()
		atMost[bound] = count
	}
	return count + c.latencies[len(latencyBounds)].Load(), time.Duration(c.latencyTotal.Load()).Seconds(), atMost
}

// Answers reports whether a cloud has answered the latest request of every robot that
// has made one and is still running. There must be such a robot.
func (f *Fleet) Answers(cloud int) bool {
	asked := false
	for _, m := range f.Members {
		if latest, begun := m.Trace.Latest(); begun && m.Result() == nil {
			asked = true
			if !latest.Clouds[cloud].Answers() {
				return false
			}
		}
	}
	return asked
}
