// Package precision quantises a law's matrices into stages. What a [Precision] chooses by
// itself follows from the controller and the scheme alone, so robot and cloud agree.
package precision

import (
	"fmt"
	"math"
	"strconv"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/fixed"
	"github.com/veriloop/veriloop/shared/law"
)

// Precision says how to quantise a law.
type Precision struct {
	Delta, GainDelta float64 // the steps of signals and of gains; 0 is automatic
	SignalMax        float64 // the size of signal that automatic steps leave room for
	Lattice          bool    // results must fit the range of package bgv
}

const (
	// latticeRange is what a row's sum of quantised gains, times the largest
	// quantised signal, must stay below.
	latticeRange = 1 << bgv.ResultBits
	// paillierSignals is the size of SignalMax in automatic steps. Long signals
	// cost Paillier nothing, and 13 bits remain above it.
	paillierSignals = 1 << 40
	// Noise is the share of its row below which a gain is a design tool's rounding.
	Noise = 1e-14
	// smallLaw is the most gains that, doubled both ways, share a ciphertext with a decoy.
	smallLaw = 512
)

// decade returns the power of ten that is at least x.
func decade(x float64) float64 { return math.Pow10(int(math.Ceil(math.Log10(x) - 1e-9))) }

// stepAbove returns the least of 1, 2 and 5 times a power of ten that is at least x.
func stepAbove(x float64) float64 {
	power := int(math.Floor(math.Log10(x)))
	for _, digits := range []int{1, 2, 5} {
		if step, _ := strconv.ParseFloat(fmt.Sprint(digits, "e", power), 64); step >= x {
			return step
		}
	}
	return math.Pow10(power + 1)
}

// signalStep returns the finest step at which signals up to size fit the scheme.
func (p Precision) signalStep(size float64, k [][]float64, gainDelta float64) float64 {
	step := decade(size / paillierSignals)
	if p.Lattice {
		sum := matrix.LargestRow(k)/gainDelta + float64(len(k[0]))
		step = max(step, stepAbove(size*sum/latticeRange*1.001))
	}
	return step
}

// gainRoom returns how large a row's sum of quantised gains may be, up to wish.
func (p Precision) gainRoom(wish float64, columns int) (float64, error) {
	if !p.Lattice || p.Delta == 0 {
		return wish, nil
	}
	room := latticeRange/(p.SignalMax/p.Delta+1) - float64(columns)
	if room < 100*float64(columns) {
		return 0, fmt.Errorf("under bgv, signals up to %g in steps of %g leave no room for the gains\nhint: raise crypto.delta, lower crypto.signal_max, or set delta: auto", p.SignalMax, p.Delta)
	}
	return min(wish, room), nil
}

// Guard returns a check that names a signal that is out of a stage's range. The
// loop would stop for it too, but knows a bare stage's signals only by number.
func (p Precision) Guard(names []string, stage *law.Law) func(column []float64) error {
	limit, remedy := SignalLimit(stage, p.Lattice), "crypto.signal_max"
	if p.Delta != 0 {
		remedy = "crypto.delta"
	}
	return func(column []float64) error {
		for i, x := range column {
			if !matrix.IsFinite(x) {
				return fmt.Errorf("signal %s: %v is not a finite number", names[i], x)
			} else if math.Abs(x) > limit {
				return fmt.Errorf("signal %s: %.6g is past this law's limit of ±%.6g\nhint: if that is in order, raise %s", names[i], x, limit, remedy)
			}
		}
		return nil
	}
}

// SignalLimit returns the largest size of signal that a stage takes.
func SignalLimit(stage *law.Law, lattice bool) float64 {
	delta, _ := stage.Deltas()
	if lattice {
		return delta * float64(bgv.SignalLimit(stage.Quantised()))
	}
	return delta * (1<<fixed.Bits - 1)
}
