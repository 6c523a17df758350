package bgv

import (
	"fmt"

	"github.com/veriloop/veriloop/shared/wire"
)

const (
	// MaxRows bounds both the rows and the signals of a matrix.
	MaxRows = 1024
	// ResultBits bounds a result: it is below 2^ResultBits in size.
	ResultBits = plainBits - 1

	// maxAcross bounds the products that are summed into one result. The bound
	// on noise rests on it.
	maxAcross = 32
	// envelope bounds what a message holds besides its ciphertexts.
	envelope = 1024
)

// SignalLimit returns the largest size of a quantised signal at which no result
// of these gains can reach 2^ResultBits. Zero means that the gains are too large
// for any signal.
func SignalLimit(gains [][]int64) int64 {
	const top = 1<<ResultBits - 1
	largest := int64(1)
	for _, row := range gains {
		var sum int64
		for _, g := range row {
			if g > top || g < -top {
				return 0
			}
			sum += max(g, -g)
		}
		largest = max(largest, sum)
	}
	return top / largest
}

// A Layout says how a product is spread over ciphertexts. The matrix is cut into
// tiles, one to a ciphertext. A column is cut into pieces as wide as a tile, and
// the pieces of as many columns as fit share a ciphertext. Get one from [Plan],
// or call Check before any other method.
type Layout wire.Layout

// Plan returns the quickest layout for a matrix of rows × signals that is
// applied to so many columns at once, or an error if none keeps to the limits.
func Plan(rows, signals, columns int) (Layout, error) {
	whole := Layout{Rows: rows, Signals: signals, Columns: columns}
	if err := whole.checkShape(); err != nil {
		return Layout{}, err
	}
	var best Layout
	for across := 1; across <= min(signals, maxAcross); across++ {
		for down := 1; down <= min(rows, wire.MaxMessage/freshBytes); down++ {
			l := whole
			l.TileRows, l.TileSignals = ceilDiv(rows, down), ceilDiv(signals, across)
			if l.area() <= degree && l.fits() && (best == Layout{} || l.cost() < best.cost()) {
				best = l
			}
		}
	}
	if best == (Layout{}) {
		return best, fmt.Errorf("a %d×%d matrix and its %d columns do not fit a message of %d MiB, "+
			"which holds about 270,000 encrypted gains with one column and fewer with decoys", rows, signals, columns, wire.MaxMessage>>20)
	}
	return best, nil
}

// cost weighs the work of a step, transport included, against one tile's product.
func (l Layout) cost() int { return 8*l.inputs() + 12*l.outputs() + l.groups()*l.tiles() }

// Check returns an error unless l keeps to the limits.
func (l Layout) Check() error {
	if err := l.checkShape(); err != nil {
		return err
	}
	switch {
	case l.TileRows < 1 || l.TileRows > l.Rows || l.TileSignals < 1 || l.TileSignals > l.Signals || l.area() > degree:
		return fmt.Errorf("a tile lies within the matrix and has 1 to %d entries, not %d×%d", degree, l.TileRows, l.TileSignals)
	case l.across() > maxAcross:
		return fmt.Errorf("a row crosses at most %d tiles, not %d", maxAcross, l.across())
	case !l.fits():
		return fmt.Errorf("the request with its gains, or the reply, would exceed %d bytes", wire.MaxMessage)
	}
	return nil
}

func (l Layout) checkShape() error {
	switch {
	case min(l.Rows, l.Signals) < 1 || max(l.Rows, l.Signals) > MaxRows:
		return fmt.Errorf("a matrix has 1 to %d rows and signals, not %d×%d", MaxRows, l.Rows, l.Signals)
	case l.Columns < 1 || l.Columns > wire.MaxColumns:
		return fmt.Errorf("a request has 1 to %d columns, not %d", wire.MaxColumns, l.Columns)
	}
	return nil
}

func (l Layout) fits() bool {
	const most = wire.MaxMessage / freshBytes // first, so that sizes fit 32 bits
	if l.tiles()+l.inputs() > most || l.outputs() > most {
		return false
	}
	gains, request, reply := l.Sizes()
	return max(gains+request, reply)+envelope <= wire.MaxMessage
}

// Sizes returns the bytes of ciphertext in the gains, a request and a reply.
func (l Layout) Sizes() (gains, request, reply int) {
	return l.tiles() * freshBytes, l.inputs() * freshBytes, l.outputs()*2*wideBytes + 8*l.Rows*l.Columns
}

func (l Layout) area() int    { return l.TileRows * l.TileSignals }
func (l Layout) across() int  { return ceilDiv(l.Signals, l.TileSignals) }
func (l Layout) down() int    { return ceilDiv(l.Rows, l.TileRows) }
func (l Layout) tiles() int   { return l.across() * l.down() }
func (l Layout) sharing() int { return degree / l.area() } // columns in a ciphertext
func (l Layout) groups() int  { return ceilDiv(l.Columns, l.sharing()) }
func (l Layout) inputs() int  { return l.groups() * l.across() }
func (l Layout) outputs() int { return l.groups() * l.down() }

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// A span is the indices from first, of which there are count.
type span struct{ first, count int }

// cut returns the i-th part of total indices, in parts of that size.
func cut(total, size, i int) span { return span{i * size, min(size, total-i*size)} }

// placeTile writes the i-th tile of gains into the zero polynomial m.
func (l Layout) placeTile(m *[degree]int64, gains [][]int64, i int) {
	rows, signals := cut(l.Rows, l.TileRows, i/l.across()), cut(l.Signals, l.TileSignals, i%l.across())
	for r := range rows.count {
		for j, g := range gains[rows.first+r][signals.first:][:signals.count] {
			m[l.position(0, r)-j] = g
		}
	}
}

// placeInput writes what the i-th ciphertext of a request holds into the zero
// polynomial m.
func (l Layout) placeInput(m *[degree]int64, columns [][]int64, i int) {
	group, signals := cut(l.Columns, l.sharing(), i/l.across()), cut(l.Signals, l.TileSignals, i%l.across())
	for c := range group.count {
		copy(m[c*l.area():], columns[group.first+c][signals.first:][:signals.count])
	}
}

// output returns whose results the i-th ciphertext of a reply holds.
func (l Layout) output(i int) (columns, rows span) {
	return cut(l.Columns, l.sharing(), i/l.down()), cut(l.Rows, l.TileRows, i%l.down())
}

func (l Layout) outputBytes(i int) int {
	columns, rows := l.output(i)
	return 2*wideBytes + 8*columns.count*rows.count
}

// selectResults sets s to the places of the results in the i-th ciphertext of a
// reply, column by column.
func (l Layout) selectResults(s *selection, i int) {
	s.reset()
	columns, rows := l.output(i)
	for c := range columns.count {
		for r := range rows.count {
			s.add(l.position(c, r))
		}
	}
}

// position is the coefficient of a product that holds a result. Column and row
// count from the first of that ciphertext.
func (l Layout) position(column, row int) int {
	return column*l.area() + (row+1)*l.TileSignals - 1
}
