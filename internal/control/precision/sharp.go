package precision

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/law"
)

// A Sharp product keeps every gain to six digits or more, however small it is
// beside the others. Controllers with slow poles need that.
//
// Paillier has room for such gains. Under bgv, what rounding takes from a row is
// magnified and becomes a further row, whose result the robot shrinks and adds.
// A small law treats what rounding takes from its signals likewise, in a second
// copy of its matrix. Both fit the ciphertext that it would fill anyway.
type Sharp struct {
	Rows             [][]float64 // the remainders, then the matrix's own
	remainders       []remainder
	Delta, GainDelta float64
	magnify          float64 // what the signals' remainders are multiplied by, or 0
	used             Size    // of rows, without its padding
}

type remainder struct {
	row    int
	shrink float64
}

// settled reports whether what is left of each gain in a row is within tolerance.
func settled(row, left []float64, tolerance float64) bool {
	floor := Noise * floats.Norm(row, math.Inf(1))
	for j, gain := range row {
		if math.Abs(left[j]) > max(tolerance*math.Abs(gain), floor) {
			return false
		}
	}
	return true
}

// Round returns a row rounded to a step, and what that leaves of each entry.
func Round(row []float64, step float64) (rounded, left []float64) {
	rounded, left = make([]float64, len(row)), make([]float64, len(row))
	for j, x := range row {
		rounded[j] = math.Floor(x/step+0.5) * step
		left[j] = x - rounded[j]
	}
	return rounded, left
}

// coarsest returns the largest power of ten, down to finest, that keeps every gain.
func coarsest(k [][]float64, finest, tolerance float64) (step float64, found bool) {
	for step = min(decade(matrix.LargestRow(k)), 1); step >= finest; step = decade(step / 10) {
		if !slices.ContainsFunc(k, func(row []float64) bool {
			_, left := Round(row, step)
			return !settled(row, left, tolerance)
		}) {
			return step, true
		}
	}
	return decade(finest), false
}

// Portable rounds gains to ten digits. Their last bits depend on the processor that
// computed them, and a robot and its cloud must arrive at the same integers.
func Portable(k [][]float64) [][]float64 {
	out := matrix.Zeros(len(k), len(k[0]))
	for i, row := range k {
		floor := Noise * floats.Norm(row, math.Inf(1))
		for j, gain := range row {
			if math.Abs(gain) > floor {
				out[i][j], _ = strconv.ParseFloat(strconv.FormatFloat(gain, 'e', 9, 64), 64)
			}
		}
	}
	return out
}

// Sharpen returns the product by k.
func (p Precision) Sharpen(k [][]float64) (s Sharp, err error) {
	s = Sharp{Rows: k, GainDelta: p.GainDelta}
	switch size := matrix.LargestRow(k); {
	case !matrix.IsFinite(size):
		return s, errOverflow
	case p.GainDelta != 0:
	case size == 0:
		s.GainDelta = 1
	case !p.Lattice:
		s.Rows = Portable(k)
		s.GainDelta, _ = coarsest(s.Rows, size/5e15, 1e-9)
	default:
		err = s.split(p, size)
	}
	if err != nil {
		return s, err
	}
	s.Delta = cmp.Or(p.Delta, p.signalStep(p.SignalMax, s.Rows, s.GainDelta))
	if p.Lattice && p.Delta == 0 && len(s.Rows)*len(k[0]) <= smallLaw {
		s.double(decade(p.SignalMax/s.Delta) / 10)
	}
	s.used = SizeOf(s.Rows)
	if p.Lattice && p.GainDelta == 0 {
		s.Rows = Pad(s.Rows, p.sharpSize(SizeOf(k)))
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
func (p Precision) sharpSize(k Size) Size {
	most := Size{(1 + p.maxRemainders()) * k.Rows, k.Cols}
	if p.Delta == 0 && k.Rows*k.Cols <= smallLaw {
		most = Size{max(most.Rows, 2*min(most.Rows, smallLaw/k.Cols)), 2 * k.Cols}
	}
	for most.Rows > k.Rows {
		if _, err := bgv.Plan(most.Rows, most.Cols, 2); err == nil { // with one decoy
			break
		}
		most.Rows = min(most.Rows-1, bgv.MaxRows)
	}
	return most
}

// double makes the matrix take the signals and then their remainders. The signals'
// own results come last.
func (s *Sharp) double(magnify float64) {
	var fine, coarse [][]float64
	for _, row := range s.Rows {
		none := make([]float64, len(row))
		fine, coarse = append(fine, slices.Concat(none, row)), append(coarse, slices.Concat(row, none))
	}
	s.Rows, s.magnify = slices.Concat(fine, coarse), magnify
}

// split chooses the gains' step under bgv, and adds the remainders that it needs.
func (s *Sharp) split(p Precision, size float64) error {
	const tolerance = 1e-6
	k := s.Rows
	room, err := p.gainRoom(1e6, len(k[0]))
	if err != nil {
		return err
	}
	var found bool
	if s.GainDelta, found = coarsest(k, size/room, tolerance); found {
		return nil
	}
	var extra, own [][]float64
	for i, row := range k {
		rounded, left := Round(row, s.GainDelta)
		own = append(own, rounded)
		for n := 0; n < p.maxRemainders() && !settled(row, left, tolerance); n++ {
			shrink := decade(floats.Norm(left, 1) / size)
			floats.Scale(1/shrink, left)
			rounded, left = Round(left, s.GainDelta)
			floats.Scale(shrink, left)
			extra, s.remainders = append(extra, rounded), append(s.remainders, remainder{i, shrink})
		}
	}
	s.Rows = slices.Concat(extra, own)
	return nil
}

// Times returns the matrix's product with a column.
func (s Sharp) Times(multiply law.Multiply, column []float64) ([]float64, error) {
	if s.magnify > 0 {
		rounded, left := Round(column, s.Delta)
		floats.Scale(s.magnify, left)
		column = slices.Concat(rounded, left)
	}
	z, err := multiply(slices.Concat(column, make([]float64, len(s.Rows[0])-len(column))))
	if err != nil {
		return nil, err
	}
	z = z[:s.used.Rows]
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
