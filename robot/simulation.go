package robot

import (
	"context"
	crand "crypto/rand"
	"encoding/binary"
	"errors"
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

func (l *loop) admitSimulation() error {
	l.simulated, _ = l.plant.(Simulated)
	if l.simulated == nil && (l.Simulation != nil || l.Checks.Off) {
		return errors.New("only a simulated plant may run with a Simulation, or with its checks off")
	}
	return nil
}

// timed reports whether the plant feels when an input comes.
func (l *loop) timed() bool {
	return l.Simulation != nil && l.Simulation.RoundTrip != nil && !l.Simulation.Instant
}

// arrives adds a reply's simulated delay to t, and reports whether it is in time.
func (l *loop) arrives(t *turn, k uint64) bool {
	if l.Simulation == nil || l.Simulation.RoundTrip == nil {
		return true
	}
	delay, lost := l.Simulation.RoundTrip(k)
	t.Delay += min(max(delay, 0), 2*l.Period)
	return !lost && t.Delay <= l.deadline()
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
		t := l.begin()
		t.Verdict = StepStopped
		if l.sample(ctx, t) != nil || slices.ContainsFunc(t.Y, outOfSight) || l.command(ctx, t, l.safeInput()) != nil {
			return // the run already has its ending
		}
		t.Latency = 0
		l.record(t)
	}
}

// outOfSight reports whether a plant that runs away is about to overflow.
func outOfSight(y float64) bool { return !(math.Abs(y) < 1e100) }

// secrets returns what draws the decoys and their order.
func (c Config) secrets() *rand.Rand {
	if c.Simulation != nil && c.Simulation.Shuffle != nil {
		return rand.New(c.Simulation.Shuffle)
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
