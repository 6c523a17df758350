// Package law describes the controller that robot and cloud agree on. The
// simplest is linear:
//
//	xc⁺ = A·xc + B·y + E·r
//	u   = C·xc + D·y + F·r
//
// with state xc, reference r, measurement y and plant input u. As one matrix it
// is [xc⁺; u] = K·[xc; r; y], K = [A E B; C F D]. Fill in a [Spec], or get one
// from [PI] or [PID], and validate it with [New].
//
// Any other controller is [Staged]: in each stage the cloud multiplies a column
// by a matrix, and between stages the robot follows a [Recipe].
package law

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/veriloop/veriloop/shared/fixed"
	"github.com/veriloop/veriloop/shared/wire"
)

// DefaultDelta is the quantisation step of a Spec that gives none.
const DefaultDelta = 0.0001

// MaxSize is the most rows and columns of K. A scheme may allow fewer.
const MaxSize = 1024

// A Shape gives the lengths of xc, r, y and u.
type Shape struct{ States, References, Measurements, Inputs int }

// Signals is the length of a request's column, [xc; r; y].
func (s Shape) Signals() int { return s.States + s.References + s.Measurements }

// Results is the length of a reply's column, [xc⁺; u].
func (s Shape) Results() int { return s.States + s.Inputs }

func (s Shape) validate() error {
	if s.States < 0 || s.References < 0 || s.Measurements < 1 || s.Inputs < 1 {
		return errors.New("a law needs at least one measurement and one input")
	}
	return nil
}

func (s Shape) fit(xc, r, y []float64) error {
	if len(xc) != s.States || len(r) != s.References || len(y) != s.Measurements {
		return fmt.Errorf("xc, r and y have %d, %d and %d values, but the law takes %d, %d and %d",
			len(xc), len(r), len(y), s.States, s.References, s.Measurements)
	}
	return nil
}

// SignalName names an entry of a request's column: xc1, …, r1, …, y1, ….
func (s Shape) SignalName(i int) string {
	switch {
	case i < s.States:
		return fmt.Sprint("xc", i+1)
	case i < s.States+s.References:
		return fmt.Sprint("r", i-s.States+1)
	}
	return fmt.Sprint("y", i-s.States-s.References+1)
}

// ResultName names an entry of a reply's column: xc1+, …, u1, ….
func (s Shape) ResultName(i int) string {
	if i < s.States {
		return fmt.Sprint("xc", i+1, "+")
	}
	return fmt.Sprint("u", i-s.States+1)
}

// A Spec is a law before validation. Matrices are lists of rows; nil is zero.
type Spec struct {
	Name string
	Shape
	A, B, C, D, E, F [][]float64
	Delta, GainDelta float64 // steps of signals and of gains
}

// A Law is a valid, quantised, immutable Spec.
type Law struct {
	name             string
	shape            Shape
	delta, gainDelta float64
	scale            fixed.Scale
	gains            [][]float64
	quantised        [][]int64
	bare             bool // a stage, whose entries have numbers and no names
}

// New validates and quantises s.
func New(s Spec) (*Law, error) { return build(s, false) }

// NewStage returns the law z = K·v, as a stage of a [Staged] law. A step of 0 is
// DefaultDelta.
func NewStage(name string, k [][]float64, delta, gainDelta float64) (*Law, error) {
	if len(k) == 0 || len(k[0]) == 0 {
		return nil, errors.New("a stage's matrix is empty")
	}
	return build(Spec{Name: name, Shape: Shape{Measurements: len(k[0]), Inputs: len(k)}, D: k, Delta: delta, GainDelta: gainDelta}, true)
}

func build(s Spec, bare bool) (*Law, error) {
	switch {
	case s.Name == "" || len(s.Name) > wire.MaxLawName:
		return nil, fmt.Errorf("a law's name has 1 to %d bytes", wire.MaxLawName)
	case max(s.Signals(), s.Results()) > MaxSize:
		return nil, fmt.Errorf("the law maps %d signals to %d results, and the limit for each is %d", s.Signals(), s.Results(), MaxSize)
	}
	if err := s.validate(); err != nil {
		return nil, err
	}
	l := &Law{name: s.Name, shape: s.Shape, delta: cmp.Or(s.Delta, DefaultDelta), gainDelta: cmp.Or(s.GainDelta, DefaultDelta), bare: bare}
	var err error
	if l.scale, err = fixed.NewScale(l.delta, l.gainDelta); err != nil {
		return nil, err
	}
	for range s.Results() {
		l.gains = append(l.gains, make([]float64, s.Signals()))
		l.quantised = append(l.quantised, make([]int64, s.Signals()))
	}
	x, r, y, u := s.States, s.References, s.Measurements, s.Inputs
	for _, b := range []block{
		{"A", s.A, 0, 0, x, x}, {"E", s.E, 0, x, x, r}, {"B", s.B, 0, x + r, x, y},
		{"C", s.C, x, 0, u, x}, {"F", s.F, x, x, u, r}, {"D", s.D, x, x + r, u, y},
	} {
		if err := l.place(b); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// A block is one matrix and its place in K.
type block struct {
	name                  string
	values                [][]float64
	top, left, rows, cols int
}

func (l *Law) place(b block) (err error) {
	for i, row := range b.values {
		if len(b.values) != b.rows || len(row) != b.cols {
			return fmt.Errorf("%s is %d×%d, but must be %d×%d", b.name, len(b.values), len(row), b.rows, b.cols)
		}
		for j, gain := range row {
			l.gains[b.top+i][b.left+j] = gain
			if l.quantised[b.top+i][b.left+j], err = fixed.Quantise(gain, l.gainDelta); err != nil {
				return fmt.Errorf("the gain from %s to %s: %w", l.SignalName(b.left+j), l.ResultName(b.top+i), err)
			}
		}
	}
	return nil
}

// Name is what the cloud knows the law by.
func (l *Law) Name() string { return l.name }

// Shape returns the law's dimensions.
func (l *Law) Shape() Shape { return l.shape }

// SignalName names an entry of the law's column, for messages.
func (l *Law) SignalName(i int) string {
	if l.bare {
		return fmt.Sprintf("v%d of %s", i+1, l.name)
	}
	return l.shape.SignalName(i)
}

// ResultName names an entry of the law's result, for messages.
func (l *Law) ResultName(i int) string {
	if l.bare {
		return fmt.Sprint("z", i+1)
	}
	return l.shape.ResultName(i)
}

// Deltas returns the quantisation steps of signals and of gains.
func (l *Law) Deltas() (delta, gainDelta float64) { return l.delta, l.gainDelta }

// Gains returns a copy of K as it was given.
func (l *Law) Gains() [][]float64 { return clone(l.gains) }

// Quantised returns a copy of K in steps of the gain delta.
func (l *Law) Quantised() [][]int64 { return clone(l.quantised) }

func clone[T int64 | float64](rows [][]T) [][]T {
	out := make([][]T, len(rows))
	for i, row := range rows {
		out[i] = slices.Clone(row)
	}
	return out
}

// Encode quantises the column [xc; r; y]. An error names the signal.
func (l *Law) Encode(xc, r, y []float64) ([]int64, error) {
	if err := l.shape.fit(xc, r, y); err != nil {
		return nil, err
	}
	return l.EncodeColumn(slices.Concat(xc, r, y))
}

func (l *Law) fit(column []float64) error {
	if len(column) != l.shape.Signals() {
		return fmt.Errorf("%s takes a column of %d values, not %d", l.name, l.shape.Signals(), len(column))
	}
	return nil
}

// EncodeColumn is Encode for a column in one piece.
func (l *Law) EncodeColumn(column []float64) ([]int64, error) {
	if err := l.fit(column); err != nil {
		return nil, err
	}
	v := make([]int64, len(column))
	for i, x := range column {
		var err error
		if v[i], err = fixed.Quantise(x, l.delta); err != nil {
			return nil, fmt.Errorf("signal %s: %w", l.SignalName(i), err)
		}
	}
	return v, nil
}

// Decode turns a result K·v into the next state and the plant's input.
func (l *Law) Decode(z []*big.Int) (xc, u []float64) {
	out, n := l.DecodeColumn(z), l.shape.States
	return out[:n:n], out[n:]
}

// DecodeColumn is Decode for a result in one piece.
func (l *Law) DecodeColumn(z []*big.Int) []float64 {
	out := make([]float64, len(z))
	for i := range z {
		out[i] = l.scale.Decode(z[i])
	}
	return out
}

// ResultBits bounds every true result: it is below 2^ResultBits in size. That is
// at most 2¹¹⁴ for up to 256 signals, and 2¹¹⁶ for any law.
func (l *Law) ResultBits() int {
	var largest int64
	for _, row := range l.quantised {
		var sum int64
		for _, g := range row {
			sum += max(g, -g)
		}
		largest = max(largest, sum)
	}
	return big.NewInt(largest).BitLen() + fixed.Bits
}
