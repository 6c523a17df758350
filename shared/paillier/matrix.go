package paillier

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/veriloop/veriloop/shared/paillier/internal/ring"
)

// A Matrix multiplies encrypted columns by public integer gains. It is safe for
// concurrent use, and holds nothing of any key.
//
// Each result is one multi-exponentiation (Straus): the gains of a row share
// their squarings. Gains are recoded into sparse signed digits, so zeros cost
// nothing and a negative gain uses the ciphertext's inverse.
type Matrix struct {
	inputs int
	odd    int         // digits are ±1, ±3, … ±(2·odd−1)
	rows   [][][]digit // by row, then by bit position
}

type digit struct{ input, value int }

// NewMatrix prepares gains, given as rows of one length.
func NewMatrix(gains [][]int64) *Matrix {
	best := recode(gains, 2)
	for window := 3; window <= 5; window++ {
		if m := recode(gains, window); m.Cost() < best.Cost() {
			best = m
		}
	}
	return best
}

// recode writes the gains in windowed non-adjacent form.
func recode(gains [][]int64, window int) *Matrix {
	m := &Matrix{odd: 1 << (window - 2), rows: make([][][]digit, len(gains))}
	for i, row := range gains {
		m.inputs = max(m.inputs, len(row))
		for input, gain := range row {
			for bit := 0; gain != 0; bit++ {
				if bit == len(m.rows[i]) {
					m.rows[i] = append(m.rows[i], nil)
				}
				var value int64
				if gain&1 == 1 {
					value = gain << (64 - window) >> (64 - window)
					m.rows[i][bit] = append(m.rows[i][bit], digit{input, int(value)})
				}
				gain = gain>>1 - value>>1 // (gain − value)/2, without overflow
			}
		}
	}
	return m
}

// Cost estimates the modular multiplications that one column takes.
func (m *Matrix) Cost() int {
	cost := m.inputs * (5 + 2*m.odd)
	for _, row := range m.rows {
		for _, digits := range row {
			cost += 1 + len(digits)
		}
	}
	return cost
}

// Apply returns the encrypted product of the matrix with each column.
func (m *Matrix) Apply(k *PublicKey, columns [][][]byte) ([][][]byte, error) {
	for _, column := range columns {
		if len(column) != m.inputs {
			return nil, fmt.Errorf("a column has %d entries, not %d", len(column), m.inputs)
		}
	}
	cs := slices.Concat(columns...)
	if err := k.check(cs); err != nil || len(cs) == 0 {
		return nil, err
	}
	r, release := ring.Borrow(8*len(k.limit), k.n)
	defer release()
	bases := r.LoadAll(cs)
	inverses, ok := r.Invert(bases)
	if !ok {
		return nil, errNotUnit
	}
	powers := oddPowers(r, append(bases, inverses...), m.odd)
	power := func(column int, d digit) ring.Elem {
		if d.value < 0 {
			return powers[-d.value/2][len(cs)+column*m.inputs+d.input]
		}
		return powers[d.value/2][column*m.inputs+d.input]
	}

	out := make([][][]byte, len(columns))
	var jobs []job
	for _, row := range m.rows {
		for column := range columns {
			jobs = append(jobs, job{column, row})
		}
	}
	for batch := range slices.Chunk(jobs, ring.Lanes()) {
		for lane, c := range multiExp(r, batch, power) {
			column := batch[lane].column
			out[column] = append(out[column], c.FillBytes(make([]byte, len(k.limit))))
		}
	}
	return out, nil
}

// oddPowers returns the first count odd powers of the bases, by power.
func oddPowers(r *ring.Ring, bases []ring.Elem, count int) [][]ring.Elem {
	powers := [][]ring.Elem{bases}
	if count > 1 {
		squares := r.MulEach(bases, bases)
		for i := 1; i < count; i++ {
			powers = append(powers, r.MulEach(powers[i-1], squares))
		}
	}
	return powers
}

// A job is one result: a row applied to a column.
type job struct {
	column int
	row    [][]digit
}

// multiExp computes a job in each lane. A lane with nothing to multiply at some
// point multiplies by one.
func multiExp(r *ring.Ring, jobs []job, power func(int, digit) ring.Elem) []*big.Int {
	bits := 0
	for _, j := range jobs {
		bits = max(bits, len(j.row))
	}
	product, factor := r.NewVec(), r.NewVec()
	r.SetOne(product)
	for bit := bits - 1; bit >= 0; bit-- {
		for i, busy := 0, true; busy; i++ {
			busy = false
			r.SetOne(factor)
			for lane, j := range jobs {
				if bit < len(j.row) && i < len(j.row[bit]) {
					r.Put(factor, lane, power(j.column, j.row[bit][i]))
					busy = true
				}
			}
			if busy {
				r.Mul(product, product, factor)
			}
		}
		if bit > 0 {
			r.Sqr(product, product)
		}
	}
	return r.Ints(product, len(jobs))
}
