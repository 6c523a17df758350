package sim

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
)

// A Fate gives the simulated delay of the reply to request k, and whether it is lost.
type Fate = func(k uint64) (delay time.Duration, lost bool)

// Simulation returns the experiment of a robot with so many spares, or
// nil if there is none. withheld, if not nil, is what an attacker does in the first cloud.
func Simulation(r *plan.Robot, spares int, withheld Fate) *robot.Simulation {
	e, id := r.Experiment, r.ID
	if !e.OwnTime() && e.AfterStop == 0 {
		return nil
	}
	s := &robot.Simulation{AfterStop: e.AfterStop, Instant: !e.Timed}
	if e.Seed != nil {
		s.Shuffle = e.Stream(id, "decoys")
	}
	if e.OwnTime() {
		s.RoundTrip = fateOn(e.Network, e.Stream(id, "network"), withheld)
		for i := range spares {
			s.SpareTrips = append(s.SpareTrips, fateOn(e.Network, e.Stream(id, fmt.Sprint("spare ", i+1)), nil))
		}
	}
	return s
}

func fateOn(n plan.Network, random *rand.Rand, withheld Fate) Fate {
	var drawing sync.Mutex // a slow spare's replies may come together
	return func(k uint64) (delay time.Duration, lost bool) {
		if withheld != nil {
			delay, lost = withheld(k)
		}
		drawing.Lock()
		defer drawing.Unlock()
		jitter, luck := time.Duration((2*random.Float64()-1)*float64(n.Jitter)), random.Float64()
		return delay + n.Delay + jitter, lost || luck < n.Loss
	}
}
