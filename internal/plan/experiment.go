package plan

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/veriloop/veriloop/internal/files/formula"
)

// An Experiment is what a simulated plant is put through.
type Experiment struct {
	Network     Network
	Timed       bool         // the plant feels when inputs come
	Noise       []float64    // a deviation for each measurement, or nil
	Disturbance formula.List // of t, with an entry for each input, or nil
	AfterStop   int          // periods

	Lockstep bool // a team whose rounds have no clock

	Seed   *uint64 // nil unless the run is to be repeatable
	Chance string  // random; it stands in for a missing Seed
}

// A Network is the simulated fate of each round trip.
type Network struct {
	Delay, Jitter time.Duration
	Loss          float64
	Uplink        float64 // the part of each that befalls a team's shares
}

// Stream returns random numbers that depend only on the seed and on its arguments.
func (e Experiment) Stream(id, purpose string) *rand.Rand {
	if e.Seed != nil {
		e.Chance = fmt.Sprint(*e.Seed)
	}
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%s/%s/%s", e.Chance, id, purpose))))
}

// PlantSeed returns the seed of an outside simulator. It has 31 bits, which any
// language's generator takes.
func (e Experiment) PlantSeed(id string) int32 { return e.Stream(id, "plant").Int32() }

// Any reports whether the experiment asks for anything that a real plant is refused.
func (e Experiment) Any() bool {
	return e.Network != Network{} || e.AfterStop > 0 || e.Noise != nil || e.Disturbance != nil
}

// OwnTime reports whether replies meet their deadline or miss it in simulated
// time. The machine's own speed then changes nothing.
func (e Experiment) OwnTime() bool { return e.Timed || e.Seed != nil || e.Lockstep }

// AlwaysMissed begins the warning of a network under which no reply can come in time.
const AlwaysMissed = "every period will be missed"
