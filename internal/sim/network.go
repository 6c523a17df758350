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
	if !e.OwnTime() {
		return s
	}
	routes := []*route{{network: e.Network, random: e.Stream(id, "network"), withheld: withheld}}
	s.RoundTrip = routes[0].roundTrip
	for i := range spares {
		spare := &route{network: e.Network, random: e.Stream(id, fmt.Sprint("spare ", i+1))}
		routes, s.SpareTrips = append(routes, spare), append(s.SpareTrips, spare.roundTrip)
	}
	if r.Team != nil && e.Network.Uplink > 0 {
		s.ShareLost = func(cloud int, k uint64) bool { return routes[cloud].losesShare(k, r.Team.Gather) }
	}
	return s
}

// A route is the simulated way between a robot and one cloud.
type route struct {
	network  plan.Network
	withheld Fate // or nil

	mu     sync.Mutex // a slow spare's replies may come together
	random *rand.Rand
	latest *trip
}

// A trip is the luck of one request and its reply.
type trip struct {
	k     uint64
	delay time.Duration
	luck  float64 // uniform from 0 to 1; a low one loses the trip
}

func (r *route) trip(k uint64) trip {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.latest == nil || r.latest.k != k {
		jitter := time.Duration((2*r.random.Float64() - 1) * float64(r.network.Jitter))
		r.latest = &trip{k, r.network.Delay + jitter, r.random.Float64()}
	}
	return *r.latest
}

func (r *route) losesShare(k uint64, gather time.Duration) bool {
	t, part := r.trip(k), r.network.Uplink
	return t.luck < part*r.network.Loss || part*float64(t.delay) > float64(gather)
}

func (r *route) roundTrip(k uint64) (delay time.Duration, lost bool) {
	if r.withheld != nil {
		delay, lost = r.withheld(k)
	}
	t := r.trip(k)
	return delay + t.delay, lost || t.luck < r.network.Loss
}
