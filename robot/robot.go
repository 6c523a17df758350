// Package robot is the trusted side of the loop. Each period it measures,
// encrypts its signals among decoys, asks the cloud, and checks the answer
// before anything moves.
//
// Call [Run] with a [Plant] and a [Transport], usually from [NewMQTT]. Package
// plant has ready-made plants. Run trusts its Config and its Plant and nothing
// that the Transport delivers.
package robot

import (
	"context"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Plant is the machine under control. The input zero must be safe for it. Its
// methods are called from one goroutine and must not hang.
//
// A Plant may also have the methods State() []float64, Wheels() []float64 and
// Warning() string, which fill those fields of a Step.
type Plant interface {
	// Measure returns y. With Config.Deadline, ctx ends at the deadline. If it
	// then returns ctx's error, the plant gets the input for a miss, and Measure
	// is called again to finish; that y is recorded but not used.
	Measure(ctx context.Context) ([]float64, error)
	// Apply sets u for one period.
	Apply(ctx context.Context, u []float64) error
	// Stop commands the safe input for good. It is the last call of every run.
	Stop() error
}

// Limited is a Plant that saturates, and tells the law's anti-windup how.
type Limited interface {
	Plant
	// Limiter returns a function that gives what the plant, as it is now, would
	// make of u. The function does not change when the plant moves on.
	Limiter() func(u []float64) []float64
}

// A Transport carries messages to and from the cloud. It may lose, repeat, delay
// or forge them.
type Transport interface {
	// Listen passes every later reply to deliver, which never blocks and may be
	// called from any goroutine. It returns when the link is ready, or with the
	// reason why not; ctx limits only that wait.
	Listen(ctx context.Context, deliver func(reply []byte)) error
	// Send sends a request. It must not block.
	Send(request []byte)
	// Announce publishes the robot's status. It must not block.
	Announce(wire.Status)
}

// Config describes a run. A law and Period are required, and under Paillier a Key.
type Config struct {
	Law    *law.Law
	Staged *law.Staged // in place of Law
	// Scheme is wire.SchemePaillier, the default, or wire.SchemeBGV, which hides
	// the gains from the cloud and makes a key of its own for each run.
	Scheme string
	Key    *paillier.PrivateKey
	Period time.Duration
	Checks Checks

	Reference    func(step int) []float64 // r at a verified step; nil is zero
	FollowTime   bool                     // give Reference the periods since the start, misses included
	InitialState []float64                // xc at the first step; nil is zero
	Steps        int                      // verified steps; 0 runs until ctx ends

	LinkTimeout time.Duration // how long to go unanswered; 0 waits for ever
	HoldOnMiss  bool          // keep the last verified input during a miss

	// Deadline is how long after the tick a reply may come. The default and the
	// most is the Period. With AtDeadline the plant is commanded at that moment
	// and no other, so that the cloud has no say in the timing; a reply must then
	// have been checked by the deadline.
	Deadline   time.Duration
	AtDeadline bool

	Fast     bool          // start each step as soon as the last is verified
	Patience time.Duration // with Fast, wait this long for a reply if over Period
	Epoch    time.Time     // start a whole number of periods after this, if set

	// OnStep sees each period once the plant has been commanded. It must not
	// block or change the slices, which it may keep.
	OnStep func(Step)
	// BeforeStart is called once the link is ready and any gains are sent. The first
	// period waits for it, so it must return when ctx ends.
	BeforeStart func(ctx context.Context)
	// BeforeMove is called once, before the first input that is not zero. If it
	// fails, the run ends without that input.
	BeforeMove func() error
	// OnTamper is called as soon as a check has failed in period k. It runs while
	// the plant is being stopped, in a goroutine that Run waits for.
	OnTamper func(k uint64, reason string)

	Simulation *Simulation // nil for a real plant
}

// An Outcome says how a run ended.
type Outcome string

// The outcomes. After each of them the plant has been told to stop.
const (
	Completed   Outcome = "completed"
	Tampered    Outcome = "tampered"
	Refused     Outcome = "refused"
	LinkLost    Outcome = "link-lost"
	Interrupted Outcome = "interrupted"
	Failed      Outcome = "error"
)

// A Result sums up a run.
type Result struct {
	Outcome  Outcome
	Reason   string  // for the robot's owner only: it may quote a signal
	Steps    int     // verified and applied
	Missed   int     // periods without a reply
	Ignored  int     // stale, repeated or undecodable replies
	HaltedAt *uint64 // the period whose request was tampered with or refused
}

// A Verdict says what became of one period.
type Verdict string

// The verdicts.
const (
	StepOK       Verdict = "ok"
	StepMissed   Verdict = "missed"
	StepTampered Verdict = "tampered"
	StepRefused  Verdict = "refused"
	StepStopped  Verdict = "stopped" // see Simulation.AfterStop
)

// A Step is the record of one period. All of it is secret.
type Step struct {
	K        uint64
	Verdict  Verdict
	R, Y, XC []float64     // before quantising
	U        []float64     // the verified result, or what was commanded instead
	Next     []float64     // the verified xc⁺; nil unless the verdict is StepOK
	State    []float64     // the plant's, before the step, where known
	Wheels   []float64     // right and left, in rad/s, where known
	Latency  time.Duration // from the tick to actuation, Delay included
	Cost     Cost
	Warning  string        // from the loop, the plant or the law
	Index    int           // the step that Reference was asked for
	Delay    time.Duration // for how long, in simulated time, the input before went on acting

	Limit func(u []float64) []float64 // see law.Signals
}

// Signals returns what the law was given.
func (s Step) Signals() law.Signals { return law.Signals{XC: s.XC, R: s.R, Y: s.Y, Limit: s.Limit} }

// Cost is the robot's own time in a step. Pads is what was spent on making
// pads since the step before; it is not part of the latency.
type Cost struct{ Pads, Encrypt, Decrypt, Verify time.Duration }
