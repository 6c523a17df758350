// Package sim is what only a simulation has: an [Experiment] with its noise and its
// network, the [Loop] in the clear, and the [Referee]. Nothing here reaches the
// checks, or a real plant.
package sim

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/robot"
)

// An Experiment is what a simulated plant is put through.
type Experiment struct {
	Network     Network
	Timed       bool               // the plant feels when inputs come
	Noise       []float64          // a deviation for each measurement, or nil
	Disturbance []*formula.Formula // of t, for each input, or nil
	AfterStop   int                // periods

	Lockstep bool // a team whose rounds have no clock
	Twin     bool // the plant is the second one, under the law in the clear

	Seed   *uint64 // nil unless the run is to be repeatable
	Chance string  // random; it stands in for a missing Seed
}

// A Network is the simulated fate of each round trip.
type Network struct {
	Delay, Jitter time.Duration
	Loss          float64
}

// stream returns random numbers that depend only on the seed and on its arguments.
func (e Experiment) stream(id, purpose string) *rand.Rand {
	if e.Seed != nil {
		e.Chance = fmt.Sprint(*e.Seed)
	}
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%s/%s/%s", e.Chance, id, purpose))))
}

// PlantSeed returns the seed of an outside simulator. It has 31 bits, which any
// language's generator takes.
func (e Experiment) PlantSeed(id string) int32 { return e.stream(id, "plant").Int32() }

// Any reports whether the experiment asks for anything that a real plant is refused.
func (e Experiment) Any() bool {
	return e.Network != Network{} || e.AfterStop > 0 || e.Noise != nil || e.Disturbance != nil
}

// OwnTime reports whether replies meet their deadline or miss it in simulated
// time. The machine's own speed then changes nothing.
func (e Experiment) OwnTime() bool { return e.Timed || e.Seed != nil || e.Lockstep }

// A Fate gives the simulated delay of the reply to request k, and whether it is lost.
type Fate = func(k uint64) (delay time.Duration, lost bool)

// Simulation returns the experiment of the robot with that id and so many spares, or
// nil if there is none. withheld, if not nil, is what an attacker does in the first cloud.
func (e Experiment) Simulation(id string, spares int, withheld Fate) *robot.Simulation {
	if !e.OwnTime() && e.AfterStop == 0 {
		return nil
	}
	s := &robot.Simulation{AfterStop: e.AfterStop, Instant: !e.Timed}
	if e.Seed != nil {
		s.Shuffle = e.stream(id, "decoys")
	}
	if e.OwnTime() {
		s.RoundTrip = e.Network.fate(e.stream(id, "network"), withheld)
		for i := range spares {
			s.SpareTrips = append(s.SpareTrips, e.Network.fate(e.stream(id, fmt.Sprint("spare ", i+1)), nil))
		}
	}
	return s
}

func (n Network) fate(random *rand.Rand, withheld Fate) Fate {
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
