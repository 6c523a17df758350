package robot

import (
	"context"
	crand "crypto/rand"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

// Simulated is a Plant that moves nothing real. Its time passes only in Apply and
// ApplyLate, a period at each call.
type Simulated interface {
	Plant
	// ApplyLate runs a period in which before acts for delay, and u for the rest.
	ApplyLate(ctx context.Context, before, u []float64, delay time.Duration) error
}

// A Simulation holds the experiments that only a Simulated plant allows. With
// one, LinkTimeout counts simulated time, and Patience applies without Fast too.
type Simulation struct {
	// RoundTrip, if set, gives the simulated fate of the reply to the request
	// with that k on the wire. The plant then feels when an input comes: the one
	// before acts until the last reply or the deadline.
	RoundTrip func(k uint64) (delay time.Duration, lost bool)
	// SpareTrips holds the RoundTrip of each spare. The loop hears every cloud out,
	// and uses the earliest in simulated time.
	SpareTrips []func(k uint64) (delay time.Duration, lost bool)
	// ShareLost, if set, reports whether a team's member loses its share of round k on
	// the way to a cloud. It then sends none, and so is absent there for everyone. It is
	// asked once for each share, from any goroutine.
	ShareLost func(cloud int, k uint64) bool
	// Instant lets RoundTrip decide only whether a period is missed. Each input
	// then acts from its tick, as without a Simulation.
	Instant bool
	// AfterStop is for how many periods the plant goes on with the safe input
	// after tampering, a refusal or a lost link.
	AfterStop int
	// Shuffle, if set, chooses the secret pool, the decoys and their order, so
	// that a run can be repeated. Keys and the fingerprint stay random.
	Shuffle rand.Source
}

// simulatedTime is the clock of a Simulation. The machine's own speed changes
// nothing, as long as each reply comes within the Patience.
type simulatedTime struct {
	*ticker
	plant      Simulated
	atDeadline bool
	timed      bool // the plant feels when an input comes
}

func (c simulatedTime) measured(p *period) (late bool) {
	c.startAfterMeasuring(p)
	return false
}

func (c simulatedTime) expiry(s streak, limit time.Duration) (at time.Time, over bool) {
	return time.Time{}, time.Duration(s.periods)*c.period >= limit
}

func (simulatedTime) stale(*period) bool { return false }

func (c simulatedTime) apply(ctx context.Context, p *period, u []float64) error {
	if !c.timed || p.Verdict == StepStopped {
		p.Delay = 0
		return c.plant.Apply(ctx, u)
	}
	if p.Verdict == StepMissed || (c.atDeadline && p.Source != FromSafe) {
		p.Delay = c.deadline
	}
	return c.plant.ApplyLate(ctx, slices.Clone(p.Acting), u, p.Delay)
}

// roundTrip returns the simulated fate of a cloud's replies, or nil.
func (s *Simulation) roundTrip(cloud int) func(uint64) (time.Duration, bool) {
	switch {
	case s == nil || cloud > len(s.SpareTrips):
		return nil
	case cloud == 0:
		return s.RoundTrip
	}
	return s.SpareTrips[cloud-1]
}

// afterStop returns for how many periods a run goes on after such an ending.
func (l *loop) afterStop() int {
	if l.Simulation == nil {
		return 0
	}
	return l.Simulation.AfterStop
}

// coast shows what the plant does once the robot has stopped.
func (l *loop) coast(ctx context.Context) {
	for i := 0; i < l.afterStop() && ctx.Err() == nil; i++ {
		p, safe := l.clock.begin(l.k), l.pilot.Stopped()
		p.final, p.Verdict = true, StepStopped
		if l.sample(ctx, p) != nil || slices.ContainsFunc(p.Y, outOfSight) || l.command(ctx, p, safe) != nil {
			return // the run already has its ending
		}
		p.Latency = 0
		l.record(p)
	}
}

// outOfSight reports whether a plant that runs away is about to overflow.
func outOfSight(y float64) bool { return !(math.Abs(y) < 1e100) }

// secrets returns what draws one cloud's decoys and their order.
func (c Config) secrets(cloud int) *rand.Rand {
	if s := c.Simulation; s != nil && s.Shuffle != nil {
		if cloud > 0 { // clouds are asked at once, so they cannot share a source
			return rand.New(rand.NewPCG(s.Shuffle.Uint64(), s.Shuffle.Uint64()))
		}
		return rand.New(s.Shuffle)
	}
	return rand.New(cryptoSource{})
}

// A cryptoSource takes every bit from crypto/rand.
type cryptoSource struct{}

func (cryptoSource) Uint64() uint64 {
	var b [8]byte
	crand.Read(b[:])
	return binary.LittleEndian.Uint64(b[:])
}
