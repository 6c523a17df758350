// Package attacker plays the cheating cloud, to show what verification catches.
// Nothing here runs unless it is asked for.
//
// An [Attacker] rewrites honest replies by a [Strategy]. It sits in the broker
// ([Attacker.Hook]) or is a cloud worker of its own ([Attacker.StartWorker]).
// Either way it sees what a cloud sees, and what its [Target] declares: never a
// private key, a secret pool or the shuffle.
//
// To add a strategy, write a file like offset.go.
package attacker

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
)

// A Strategy turns an honest reply into a dishonest one.
type Strategy interface {
	// Suits returns an error that says why, if the attack cannot work on t.
	Suits(t Target) error
	// Tamper changes x. It is called only for a target that suits.
	Tamper(x *Exchange)
}

// A Target is what the attacker is declared to know about a loop.
type Target struct {
	Law      *law.Law  // public: the cloud computes it
	Columns  int       // in each request
	Decoys   [][]int64 // published decoys, quantised
	SetPoint []float64 // a reference that it believes to be constant
}

// An Exchange is one request and its honest reply. Columns and rows are those of
// the wire format.
type Exchange struct {
	Target
	Key      *paillier.PublicKey
	Strength float64
	Request  [][][]byte
	Previous [][][]byte // the honest results of the last request seen, or nil

	Results [][][]byte    // what will be sent
	Delay   time.Duration // how much later
	Drop    bool          // send nothing

	zero *[]byte // an encryption of zero under Key, made on first use
}

// Inputs returns the part of a column of Results that holds u.
func (x *Exchange) Inputs(column int) [][]byte { return x.Results[column][x.Law.Shape().States:] }

// Offset returns Strength as a result: in units of delta·gain_delta, and at
// least one of them.
func (x *Exchange) Offset() *big.Int {
	delta, gainDelta := x.Law.Deltas()
	return wholeUnits(x.Strength / delta / gainDelta)
}

// Gain returns Strength as a gain: in units of gain_delta, and at least one.
func (x *Exchange) Gain() *big.Int {
	_, gainDelta := x.Law.Deltas()
	return wholeUnits(x.Strength / gainDelta)
}

func wholeUnits(f float64) *big.Int {
	n, _ := big.NewFloat(math.Copysign(min(max(math.Round(math.Abs(f)), 1), math.MaxFloat64), f)).Int(nil)
	return n
}

// Disguise returns new ciphertexts of the same plaintexts.
func (x *Exchange) Disguise(column [][]byte) [][]byte {
	if *x.zero == nil {
		*x.zero = x.Key.Encrypt(new(big.Int))
	}
	out := make([][]byte, len(column))
	for i, c := range column {
		*x.zero = x.Key.Scale(*x.zero, big.NewInt(2+rand.Int64N(1<<16)))
		out[i] = x.Key.Add(c, *x.zero)
	}
	return out
}

// An Attack is a Strategy with a name.
type Attack struct {
	Name     string
	Summary  string  // says what Strength means
	Strength float64 // the default
	Strategy Strategy
}

var attacks = map[string]Attack{}

// Register adds an attack. Call it from an init function.
func Register(a Attack) {
	if _, taken := attacks[a.Name]; taken {
		panic("attacker: two attacks are named " + a.Name)
	}
	attacks[a.Name] = a
}

// Attacks lists the attacks by name.
func Attacks() []Attack {
	return slices.SortedFunc(maps.Values(attacks), func(a, b Attack) int { return strings.Compare(a.Name, b.Name) })
}

// Lookup returns the attack of that name.
func Lookup(name string) (Attack, error) {
	a, ok := attacks[name]
	if !ok {
		return a, fmt.Errorf("no attack is named %.40q: choose from %s", name, strings.Join(slices.Sorted(maps.Keys(attacks)), ", "))
	}
	return a, nil
}

// anyTarget is embedded by strategies that work on every loop.
type anyTarget struct{}

func (anyTarget) Suits(Target) error { return nil }

// withDecoys is embedded by strategies that move data between columns.
type withDecoys struct{}

func (withDecoys) Suits(t Target) error {
	if t.Columns < 2 {
		return errors.New("it needs two columns, and there are no decoys")
	}
	return nil
}
