// Package scheme is what the rest of the program must know of a scheme of
// encryption: its keys, its limits, and how to name it. Other packages ask a
// [Scheme], and never test which one it is.
package scheme

import (
	"fmt"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// A Scheme is one of them, with the length of its key.
type Scheme struct {
	Name   string // as on the wire
	Title  string // for people
	Kernel string // what does its arithmetic on this machine
	// KeyBits is the length of the [Key] that each cloud needs, or 0 if it needs none.
	KeyBits int
	// Hidden says that the robot encrypts the gains, so a cloud needs no copy of the law.
	Hidden     bool
	MaxSignals int      // of a stage, and as many results
	Attacks    []string // that trials adds for this scheme

	// SignalLimit returns the largest quantised signal that a stage can take. It is nil
	// if only the encoding limits a signal.
	SignalLimit func(stage *law.Law) int64

	fits func(s Scheme, shape law.Shape, columns int) error
}

// All lists the values of crypto.scheme. The first is the default.
func All() []Scheme { return []Scheme{paillierScheme(), bgvScheme()} }

// Names returns the name of each of [All].
func Names() (names []string) {
	for _, s := range All() {
		names = append(names, s.Name)
	}
	return names
}

func paillierScheme() Scheme {
	return Scheme{
		Name: wire.SchemePaillier, Title: "Paillier", Kernel: paillier.Kernel(), KeyBits: DefaultKeyBits, MaxSignals: wire.MaxRows,
		fits: func(s Scheme, shape law.Shape, columns int) error {
			rows := max(shape.Signals(), shape.Results())
			if rows > s.MaxSignals {
				return fmt.Errorf("the law maps %d signals to %d results, and under Paillier the limit for each is %d\nhint: crypto: {scheme: bgv} takes up to %d",
					shape.Signals(), shape.Results(), s.MaxSignals, bgv.MaxRows)
			}
			return wire.CheckSize(columns, rows, s.KeyBits)
		},
	}
}

func bgvScheme() Scheme {
	return Scheme{
		Name: wire.SchemeBGV, Title: "BGV", Kernel: "lattigo", Hidden: true, MaxSignals: bgv.MaxRows, Attacks: []string{"noise", "other-gains"},
		SignalLimit: func(stage *law.Law) int64 { return bgv.SignalLimit(stage.Quantised()) },
		fits: func(_ Scheme, shape law.Shape, columns int) error {
			_, err := bgv.Plan(shape.Results(), shape.Signals(), columns)
			return err
		},
	}
}

// Kernel names the arithmetic that depends on the machine.
func Kernel() string { return paillier.Kernel() }

// WithKeyBits returns the scheme with keys of that length, if it has such keys.
func (s Scheme) WithKeyBits(bits int) Scheme {
	if s.KeyBits > 0 {
		s.KeyBits = bits
	}
	return s
}

// Describe names the scheme for people.
func (s Scheme) Describe() string {
	switch {
	case s.Hidden:
		return s.Title + ", with hidden gains"
	case s.KeyBits > 0:
		return fmt.Sprintf("%s, %d bits", s.Title, s.KeyBits)
	}
	return s.Title
}

// Fits returns an error unless the scheme's messages hold the law with so many decoys.
func (s Scheme) Fits(l *law.Staged, decoys int) error {
	for _, stage := range l.Distinct() {
		if err := s.fits(s, stage.Shape(), decoys+1); err != nil {
			return err
		}
	}
	return nil
}
