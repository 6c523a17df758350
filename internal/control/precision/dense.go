package precision

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control/matrix"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

var errOverflow = errors.New("the law's gains overflow")

// A Dense product is for matrices whose small entries matter little, as in a
// network. It is right to about 1e-6 of its largest terms, under either scheme.
//
// With automatic steps the robot scales each row to one size, and each column
// that it sends to a size of about 1. So the signals' units do not matter, and no
// signal is too large. A matrix that the scheme cannot carry is cut into tiles, a
// stage each.
type Dense struct {
	Stages     []*law.Law
	corners    []corner  // of each stage's tile
	rows, cols []float64 // the matrix is diag(rows)·tiles·diag(cols)
	floating   bool      // columns are scaled to a size of 1
	carried    Size      // of the tiles together, with any padding
}

type corner struct{ top, left int }

// A Size is that of a matrix.
type Size struct{ Rows, Cols int }

// SizeOf returns the size of a list of rows.
func SizeOf(k [][]float64) Size { return Size{len(k), len(k[0])} }

// Pad returns k with zeros below it and to its right, up to a size.
//
// Under bgv the cloud sees a matrix's size and must learn nothing of its gains. So
// a matrix whose size depends on them is padded to one that does not.
func Pad(k [][]float64, to Size) [][]float64 {
	padded := matrix.Zeros(max(to.Rows, len(k)), max(to.Cols, len(k[0])))
	for i, row := range k {
		copy(padded[i], row)
	}
	return padded
}

// The automatic steps of a dense product. Together they fit the range of bgv.
const (
	denseGains = 5e6 // steps in a row's sum of sizes
	denseDelta = 1e-6
)

// Dense takes over k. Its first lead rows tell how much each column counts. No
// gains give a problem of the same shape a larger matrix than most.
func (p Precision) Dense(name string, k [][]float64, lead int, most Size) (*Dense, error) {
	if !matrix.IsFinite(matrix.LargestRow(k)) {
		return nil, errOverflow
	}
	d := &Dense{rows: slices.Repeat([]float64{1}, len(k)), cols: slices.Repeat([]float64{1}, len(k[0])), floating: p.Delta == 0}
	delta, gainDelta := p.Delta, p.GainDelta
	if gainDelta == 0 {
		room, err := p.gainRoom(denseGains, len(k[0]))
		if err != nil {
			return nil, err
		}
		gainDelta = stepAbove(1 / room)
		if d.floating {
			d.scaleColumns(k, lead)
		}
		d.scaleRows(k)
	}
	if d.floating {
		delta = max(denseDelta, p.signalStep(1, k, gainDelta))
	}
	if p.Lattice && most != SizeOf(k) {
		k = Pad(k, most)
	}
	d.carried = SizeOf(k)
	height, width := p.tileSize(len(k), len(k[0]))
	for top := 0; top < len(k); top += height {
		for left := 0; left < len(k[0]); left += width {
			var tile [][]float64
			for _, row := range k[top:min(top+height, len(k))] {
				tile = append(tile, row[left:min(left+width, len(row))])
			}
			tileName := name
			if height < len(k) || width < len(k[0]) {
				tileName = fmt.Sprint(name, ".", len(d.Stages)+1)
			}
			stage, err := law.NewStage(tileName, tile, delta, gainDelta)
			if err != nil {
				return nil, err
			}
			d.Stages, d.corners = append(d.Stages, stage), append(d.corners, corner{top, left})
		}
	}
	return d, nil
}

func (d *Dense) scaleColumns(k [][]float64, lead int) {
	for j := range d.cols {
		var leading, all float64
		for i, row := range k {
			all = max(all, math.Abs(row[j]))
			if i < lead {
				leading = all
			}
		}
		d.cols[j] = cmp.Or(leading, all)
		if all == 0 {
			continue
		}
		for _, row := range k {
			row[j] /= d.cols[j]
		}
	}
}

func (d *Dense) scaleRows(k [][]float64) {
	for i, row := range k {
		d.rows[i] = cmp.Or(floats.Norm(row, 1), 1)
		for j := range row {
			row[j] /= d.rows[i]
		}
	}
}

// tileSize returns the size of the fewest equal tiles that the scheme carries.
func (p Precision) tileSize(rows, cols int) (height, width int) {
	share := func(n, parts int) int { return (n + parts - 1) / parts }
	limit := wire.MaxRows
	if p.Lattice {
		limit = bgv.MaxRows
	}
	down, across := share(rows, limit), share(cols, limit)
	for {
		height, width = share(rows, down), share(cols, across)
		if !p.Lattice {
			return height, width
		}
		if _, err := bgv.Plan(height, width, 2); err == nil { // with one decoy
			return height, width
		}
		if height > width {
			down++
		} else {
			across++
		}
	}
}

// Times returns the matrix's product with v.
func (d *Dense) Times(multiply law.Multiply, v []float64) ([]float64, error) {
	column, factor := floats.MulTo(make([]float64, len(v), d.carried.Cols), v, d.cols), 1.0
	if d.floating {
		factor = powerAbove(floats.Norm(column, math.Inf(1)))
		floats.Scale(1/factor, column)
	}
	column, out := column[:d.carried.Cols], make([]float64, d.carried.Rows)
	for t, at := range d.corners {
		z, err := multiply(column[at.left:][:d.Stages[t].Shape().Signals()])
		if err != nil {
			return nil, err
		}
		floats.Add(out[at.top:][:len(z)], z)
	}
	for i, scale := range d.rows {
		out[i] *= factor * scale
	}
	return out[:len(d.rows)], nil
}

// powerAbove returns the least power of two above x, or 1 if x is 0 or not finite.
func powerAbove(x float64) float64 {
	_, exponent := math.Frexp(x)
	return math.Ldexp(1, max(exponent, -500))
}
