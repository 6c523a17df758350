package control

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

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
	// noise is the share of its row below which a gain is a design tool's rounding.
	noise = 1e-14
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

func largestRow(k [][]float64) (sum float64) {
	for _, row := range k {
		sum = max(sum, floats.Norm(row, 1))
	}
	return sum
}

// signalStep returns the finest step at which signals up to size fit the scheme.
func (p Precision) signalStep(size float64, k [][]float64, gainDelta float64) float64 {
	step := decade(size / paillierSignals)
	if p.Lattice {
		sum := largestRow(k)/gainDelta + float64(len(k[0]))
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

// A sharp product keeps every gain to six digits or more, however small it is
// beside the others. Controllers with slow poles need that.
//
// Paillier has room for such gains. Under bgv, what rounding takes from a row is
// magnified and becomes a further row, whose result the robot shrinks and adds.
// A small law treats what rounding takes from its signals likewise, in a second
// copy of its matrix. Both fit the ciphertext that it would fill anyway.
type sharp struct {
	rows             [][]float64 // the remainders, then the matrix's own
	remainders       []remainder
	delta, gainDelta float64
	magnify          float64 // what the signals' remainders are multiplied by, or 0
	used             size    // of rows, without its padding
}

type remainder struct {
	row    int
	shrink float64
}

// settled reports whether what is left of each gain in a row is within tolerance.
func settled(row, left []float64, tolerance float64) bool {
	floor := noise * floats.Norm(row, math.Inf(1))
	for j, gain := range row {
		if math.Abs(left[j]) > max(tolerance*math.Abs(gain), floor) {
			return false
		}
	}
	return true
}

func round(row []float64, step float64) (rounded, left []float64) {
	rounded, left = make([]float64, len(row)), make([]float64, len(row))
	for j, x := range row {
		rounded[j] = math.Floor(x/step+0.5) * step
		left[j] = x - rounded[j]
	}
	return rounded, left
}

// coarsest returns the largest power of ten, down to finest, that keeps every gain.
func coarsest(k [][]float64, finest, tolerance float64) (step float64, found bool) {
	for step = min(decade(largestRow(k)), 1); step >= finest; step = decade(step / 10) {
		if !slices.ContainsFunc(k, func(row []float64) bool {
			_, left := round(row, step)
			return !settled(row, left, tolerance)
		}) {
			return step, true
		}
	}
	return decade(finest), false
}

// portable rounds gains to ten digits. Their last bits depend on the processor that
// computed them, and a robot and its cloud must arrive at the same integers.
func portable(k [][]float64) [][]float64 {
	out := zeros(len(k), len(k[0]))
	for i, row := range k {
		floor := noise * floats.Norm(row, math.Inf(1))
		for j, gain := range row {
			if math.Abs(gain) > floor {
				out[i][j], _ = strconv.ParseFloat(strconv.FormatFloat(gain, 'e', 9, 64), 64)
			}
		}
	}
	return out
}

func (p Precision) sharpen(k [][]float64) (s sharp, err error) {
	s = sharp{rows: k, gainDelta: p.GainDelta}
	switch size := largestRow(k); {
	case !finite(size):
		return s, errOverflow
	case p.GainDelta != 0:
	case size == 0:
		s.gainDelta = 1
	case !p.Lattice:
		s.rows = portable(k)
		s.gainDelta, _ = coarsest(s.rows, size/5e15, 1e-9)
	default:
		err = s.split(p, size)
	}
	if err != nil {
		return s, err
	}
	s.delta = cmp.Or(p.Delta, p.signalStep(p.SignalMax, s.rows, s.gainDelta))
	if p.Lattice && p.Delta == 0 && len(s.rows)*len(k[0]) <= smallLaw {
		s.double(decade(p.SignalMax/s.delta) / 10)
	}
	s.used = sizeOf(s.rows)
	if p.Lattice && p.GainDelta == 0 {
		s.rows = pad(s.rows, p.sharpSize(sizeOf(k)))
	}
	return s, nil
}

// maxRemainders returns the most that a row gets. Five reach down to its noise,
// unless a given step of the signals leaves the gains less room.
func (p Precision) maxRemainders() int {
	if p.Delta == 0 {
		return 5
	}
	return 8
}

// sharpSize returns a size that holds a sharp product of any gains.
func (p Precision) sharpSize(k size) size {
	most := size{(1 + p.maxRemainders()) * k.rows, k.cols}
	if p.Delta == 0 && k.rows*k.cols <= smallLaw {
		most = size{max(most.rows, 2*min(most.rows, smallLaw/k.cols)), 2 * k.cols}
	}
	for most.rows > k.rows {
		if _, err := bgv.Plan(most.rows, most.cols, 2); err == nil { // with one decoy
			break
		}
		most.rows = min(most.rows-1, bgv.MaxRows)
	}
	return most
}

// double makes the matrix take the signals and then their remainders. The signals'
// own results come last.
func (s *sharp) double(magnify float64) {
	var fine, coarse [][]float64
	for _, row := range s.rows {
		none := make([]float64, len(row))
		fine, coarse = append(fine, slices.Concat(none, row)), append(coarse, slices.Concat(row, none))
	}
	s.rows, s.magnify = slices.Concat(fine, coarse), magnify
}

// split chooses the gains' step under bgv, and adds the remainders that it needs.
func (s *sharp) split(p Precision, size float64) error {
	const tolerance = 1e-6
	k := s.rows
	room, err := p.gainRoom(1e6, len(k[0]))
	if err != nil {
		return err
	}
	var found bool
	if s.gainDelta, found = coarsest(k, size/room, tolerance); found {
		return nil
	}
	var extra, own [][]float64
	for i, row := range k {
		rounded, left := round(row, s.gainDelta)
		own = append(own, rounded)
		for n := 0; n < p.maxRemainders() && !settled(row, left, tolerance); n++ {
			shrink := decade(floats.Norm(left, 1) / size)
			floats.Scale(1/shrink, left)
			rounded, left = round(left, s.gainDelta)
			floats.Scale(shrink, left)
			extra, s.remainders = append(extra, rounded), append(s.remainders, remainder{i, shrink})
		}
	}
	s.rows = slices.Concat(extra, own)
	return nil
}

// times returns the matrix's product with a column.
func (s sharp) times(multiply law.Multiply, column []float64) ([]float64, error) {
	if s.magnify > 0 {
		rounded, left := round(column, s.delta)
		floats.Scale(s.magnify, left)
		column = slices.Concat(rounded, left)
	}
	z, err := multiply(slices.Concat(column, make([]float64, len(s.rows[0])-len(column))))
	if err != nil {
		return nil, err
	}
	z = z[:s.used.rows]
	if s.magnify > 0 {
		half := len(z) / 2
		floats.AddScaled(z[half:], 1/s.magnify, z[:half])
		z = z[half:]
	}
	own := z[len(s.remainders):]
	for i, r := range s.remainders {
		own[r.row] += r.shrink * z[i]
	}
	return own, nil
}

// guard returns a check that names a signal that is out of a stage's range. The
// loop would stop for it too, but knows a bare stage's signals only by number.
func (p Precision) guard(names []string, stage *law.Law) func(column []float64) error {
	limit, remedy := SignalLimit(stage, p.Lattice), "crypto.signal_max"
	if p.Delta != 0 {
		remedy = "crypto.delta"
	}
	return func(column []float64) error {
		for i, x := range column {
			if !finite(x) {
				return fmt.Errorf("signal %s: %v is not a finite number", names[i], x)
			} else if math.Abs(x) > limit {
				return fmt.Errorf("signal %s: %.6g is past this law's limit of ±%.6g\nhint: if that is in order, raise %s", names[i], x, limit, remedy)
			}
		}
		return nil
	}
}

// Floats reports whether a design scales each column that it sends, so that no
// signal is too large for it.
func (p Precision) Floats(d Design) bool { return p.Delta == 0 && d.Traits().Dense }

// SignalLimit returns the largest size of signal that a stage takes.
func SignalLimit(stage *law.Law, lattice bool) float64 {
	delta, _ := stage.Deltas()
	if lattice {
		return delta * float64(bgv.SignalLimit(stage.Quantised()))
	}
	return delta * (1<<fixed.Bits - 1)
}
