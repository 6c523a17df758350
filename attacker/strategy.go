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
	"slices"
	"strings"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/law"
)

// A Strategy turns an honest reply into a dishonest one.
type Strategy interface {
	// Suits returns an error that says why, if the attack cannot work on t.
	Suits(t Target) error
	// Tamper changes x. It is called only for a target that suits.
	Tamper(x *Exchange)
}

// A BGVStrategy is a Strategy that works under bgv too. Any other is never given
// an Exchange under that scheme.
type BGVStrategy interface {
	Strategy
	// SuitsBGV takes the place of Suits.
	SuitsBGV(t Target, l bgv.Layout) error
}

func suitsBGV(s Strategy, t Target, l bgv.Layout) error {
	if s, ok := s.(BGVStrategy); ok {
		return s.SuitsBGV(t, l)
	}
	return errors.New("it is written for Paillier ciphertexts, and this loop uses bgv")
}

// A Target is what the attacker is declared to know about a loop.
type Target struct {
	Law      *law.Law  // public under Paillier; under bgv, as if it had leaked
	Columns  int       // in each request
	Decoys   [][]int64 // published decoys, quantised
	SetPoint []float64 // a reference that it believes to be constant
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

// anyScheme is anyTarget for strategies that work under bgv too.
type anyScheme struct{ anyTarget }

func (anyScheme) SuitsBGV(Target, bgv.Layout) error { return nil }

// anyLoop is anyScheme for strategies that work on every team too.
type anyLoop struct {
	anyScheme
	anyTeam
}

// withDecoys is embedded by strategies that move data between columns.
type withDecoys struct{}

func (withDecoys) Suits(t Target) error {
	if t.Columns < 2 {
		return errors.New("it needs two columns, and there are no decoys")
	}
	return nil
}
