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
	"math"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Plant is the machine under control. Config.SafeInput, by default zero, must be
// safe for it. Its methods are called from one goroutine and must not hang.
//
// A Plant may also have the methods State() []float64, Wheels() []float64 and
// Warning() string, which fill those fields of a Step. If it has
// Pace(time.Duration), it is told the longest time between two periods, so that a
// watchdog can tell a loop that is stuck. If it rounds its inputs, Written() []float64
// gives what it last took, or nil if that is unknown; this becomes the Step's U.
type Plant interface {
	// Measure returns y. With Config.Deadline, ctx ends at the deadline. If it
	// then returns ctx's error, the plant gets the input for a miss, and Measure
	// is called again to finish; that y is recorded but not used. See also
	// ErrBadSample.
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
// or forge them. With Spares or Local, its methods may be called at the same time.
// If it is an io.Closer, it is closed when its cloud is banned.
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
// Most runs need only the first two of these groups:
//
//   - The law and its protection: Law or Staged, InitialState, Resumed, Scheme, Key, Checks, Team.
//   - What to follow, and for how long: Reference, FollowTime, SetPointFromPlant, Steps, Duration.
//   - Timing: Period, Deadline, AtDeadline, Epoch, Fast, Patience.
//   - Which samples to believe: YMin, YMax, RMin, RMax, SampleTimeout.
//   - When no result comes: SafeInput, LinkTimeout, HoldOnMiss, HoldFor, Local.
//   - Further clouds, and cheats: Spares, Tampering, Banned.
//   - Changes while running: Effective, Versions, Release.
//   - Watching the run: OnStep, OnTamper, OnBan.
//   - Holding it back: BeforeStart, Admit, BeforeMove.
//   - Experiments: Simulation.
type Config struct {
	Law    *law.Law
	Staged *law.Staged // in place of Law
	// Scheme is wire.SchemePaillier, the default, or wire.SchemeBGV, which hides
	// the gains from the cloud and makes a key of its own for each run.
	Scheme string
	Key    *paillier.PrivateKey
	Period time.Duration
	Checks Checks
	Team   *Team // nil for a robot on its own

	Reference    func(step int) []float64 // r at a step; nil is zero
	FollowTime   bool                     // give Reference the periods since the start, misses included
	InitialState []float64                // xc at the first step; nil is zero
	Steps        int                      // verified or local steps; 0 runs until ctx ends
	Duration     time.Duration            // ends the run too, misses included; 0 does not

	SetPointFromPlant bool // take r from an Operated plant, in place of Reference
	// Resumed says that InitialState is from a recent run. The law then starts from
	// it, and not from what an Operated plant says that its actuator does.
	Resumed bool
	// YMin and YMax, if set, bound each y. One beyond them is a bad sample, as is
	// one of a real plant that is not a number.
	YMin, YMax []float64
	RMin, RMax []float64 // likewise, for a set-point from the plant
	// SampleTimeout is how long a run goes on with nothing but bad samples, and may be
	// Forever. The default is LinkTimeout, or else 10 s and at least three periods.
	SampleTimeout time.Duration

	// SafeInput is the input of a miss; nil is zero. The Plant's own Stop must
	// command it too.
	SafeInput   []float64
	LinkTimeout time.Duration // how long to go unanswered; 0 waits for ever
	HoldOnMiss  bool          // keep the last input during a miss
	// HoldFor is how long an input is kept. The default is LinkTimeout. Under Local,
	// which keeps one only through bad samples, it is three periods.
	HoldFor time.Duration
	Local   *Local // computes an input that no cloud gives in time; nil makes that a miss

	// Spares are further clouds. All get every request, and the first reply that
	// verifies is used. Clouds are numbered from 0, which is Run's own Transport.
	Spares    []Spare
	Tampering Response
	Banned    []int // the clouds that an earlier run has banned

	// Deadline is how long after the tick a reply may come. The default and the
	// most is the Period. With AtDeadline the plant is commanded at that moment
	// and no other, so that the cloud has no say in the timing; a reply must then
	// have been checked by the deadline.
	Deadline   time.Duration
	AtDeadline bool

	Fast     bool          // start each step as soon as the last is verified
	Patience time.Duration // with Fast, wait this long for a reply if over Period
	Epoch    time.Time     // start a whole number of periods after this, if set

	// The first period waits for Effective. Versions, if set, brings later ones; a
	// worker's refusal is then a miss, as it may only have another version.
	Effective time.Time
	Versions  <-chan Version
	Release   string // of the program, for the status

	// OnStep sees each period once the plant has been commanded. It must not
	// block or change the slices, which it may keep.
	OnStep func(Step)
	// BeforeStart is called once the link is ready and any gains are sent. The first
	// period waits for it, so it must return when ctx ends.
	BeforeStart func(ctx context.Context)
	// Admit, if set, is asked before a period's first request, and may wait. It returns
	// a function to call when the clouds are done with, or nil to make the period a
	// miss at no cost. It lets robots that share a machine take turns.
	Admit func(ctx context.Context, deadline time.Time) (done func())
	// BeforeMove is called once, before the first input but the safe one. If it
	// fails, the run ends without that input.
	BeforeMove func() error
	// OnTamper is called as soon as a check has failed in period k. It runs while
	// the plant is being stopped, in a goroutine that Run waits for.
	OnTamper func(k uint64, reason string)
	// OnBan is called as soon as a cloud is banned for its reply in period k, in a
	// goroutine that Run waits for. OnTamper follows only if the run then ends.
	OnBan func(cloud int, k uint64, reason string)

	Simulation *Simulation // nil for a real plant
}

// Forever is a Config.SampleTimeout that never ends.
const Forever time.Duration = math.MaxInt64

// Local makes a robot compute its own input when no cloud does. The zero value uses
// the law itself, which gives what an honest cloud gives, bit for bit.
type Local struct {
	// Fallback, if set, is used in place of the law. It has the law's r, y and u.
	// Each takes over from the other as [law.Staged.Align] says.
	Fallback     *law.Staged
	InitialState []float64 // the Fallback's
	// ReturnAfter is how many periods in a row must verify before the cloud's law
	// takes over from the Fallback. The default is 10.
	ReturnAfter int
}

// A Spare is an independent cloud.
type Spare struct {
	Transport Transport
	Key       *paillier.PrivateKey // under Paillier: one that no other cloud sees
}

// A Response is what a robot does when a cloud fails a check. The default is Ban if
// there is a spare, and otherwise Stop.
type Response string

// The responses.
const (
	Stop Response = "stop" // end the run
	// Ban drops that cloud for good. The run ends only if neither another cloud nor
	// Local is left.
	Ban Response = "ban"
	// Skip drops the reply, raises an Alarm, and goes on asking that cloud. It is only
	// for a team, where a failed check tells the cloud nothing, and may be a member's doing.
	Skip Response = "skip"
)

// Bans reports whether a robot with so many clouds bans one that fails a check.
func (r Response) Bans(clouds int) bool { return r == Ban || (r == "" && clouds > 1) }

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
	Steps    int     // verified or local, and applied
	Missed   int     // periods in which no law could act
	Local    int     // the Steps that the robot computed itself
	Banned   int     // clouds, those of Config.Banned included
	Ignored  int     // stale, repeated or undecodable replies
	HaltedAt *uint64 // the period whose request was tampered with or refused

	alarms *[]int // a pointer, so that the type stays comparable
}

// A Verdict says what became of one period.
type Verdict string

// The verdicts.
const (
	StepOK       Verdict = "ok"
	StepLocal    Verdict = "local"
	StepManual   Verdict = "manual"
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
	U        []float64     // Chosen, as the plant took it
	Chosen   []float64     // the verified result, or what was commanded instead
	Next     []float64     // the law's xc⁺; nil unless it was verified, or computed locally
	Recorded []float64     // what the law records, in such a step; see law.Output
	State    []float64     // the plant's, before the step, where known
	Wheels   []float64     // right and left, in rad/s, where known
	Latency  time.Duration // from the tick to actuation, Delay included
	Cost     Cost
	Warning  string        // from the loop, the plant or the law
	Index    int           // the step that Reference was asked for
	Delay    time.Duration // for how long, in simulated time, the input before went on acting

	Source    Source  // of U; empty in manual
	Verified  bool    // a cloud answered well, even if a fallback went on
	Cloud     int     // which one
	Partner   *int    // under Team.Split, the cloud that gave the other piece
	BadSample bool    // Y reached no law, and is NaN where there was none
	Alarms    []Alarm // since the step before

	Time      time.Time     // of the tick, by the wall clock
	Effective time.Time     // of the version in use
	Answered  time.Duration // from the tick until the result was verified, if it was
	Cause     Cause         // why no cloud's result was used; empty if one was, or in manual
	Clouds    []Cause       // why each cloud failed its latest request, or empty

	// For a member of a team:
	Round       uint64
	Served      bool          // it applied a result of the team in the round before
	Present     masks.Present // who took part, if the step is Verified
	ServedCount int           // how many of those were Served

	// See law.Signals.
	T      float64
	Acting []float64
	Limit  func(u []float64) []float64
	Ahead  func(periods int) []float64
}

// Signals returns what the law was given.
func (s Step) Signals() law.Signals {
	in := law.Signals{XC: s.XC, R: s.R, Y: s.Y, T: s.T, Round: s.Round, Limit: s.Limit, Acting: s.Acting, Ahead: s.Ahead}
	if s.BadSample {
		in.Y = nil
	}
	return in
}

// Cost is the robot's own time in a step. Pads is what was spent on making
// pads since the step before; it is not part of the latency.
type Cost struct{ Pads, Encrypt, Decrypt, Verify time.Duration }
