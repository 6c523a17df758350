// Package verify decides whether a result is K·v, without computing K·v. It
// works on plain integers and knows nothing of encryption.
package verify

import (
	"errors"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/veriloop/veriloop/shared/law"
)

// The ways in which a result can be wrong.
var (
	ErrShape       = errors.New("the reply has the wrong shape")
	ErrRange       = errors.New("range check failed")
	ErrDecoy       = errors.New("decoy check failed")
	ErrFingerprint = errors.New("fingerprint check failed")
)

// A Verifier holds what was prepared before the first step.
type Verifier struct {
	secret      *rand.Rand
	decoys      int
	pool        []decoy
	fingerprint *fingerprint // nil when off
	rows, bits  int          // of a result
}

type decoy struct {
	column []int64
	result []*big.Int
}

// New prepares the results of the pool's columns, and the fingerprint. secret
// draws each step's decoys and their order.
func New(l *law.Law, pool [][]int64, decoys int, withFingerprint bool, secret *rand.Rand) *Verifier {
	v := &Verifier{secret: secret, decoys: decoys, rows: l.Shape().Results(), bits: l.ResultBits()}
	for _, column := range pool {
		v.pool = append(v.pool, decoy{column, l.Apply(column)})
	}
	if withFingerprint {
		v.fingerprint = newFingerprint(l.Quantised())
	}
	return v
}

// A Challenge is one step's real column, hidden among decoys.
type Challenge struct {
	verifier *Verifier
	columns  []decoy // the real one has no result
	real     int
}

// Challenge draws decoys, with repetition as in the paper, and a place for the
// real column. The decoys are independent, so that makes a uniform shuffle.
func (v *Verifier) Challenge(column []int64) *Challenge {
	c := &Challenge{verifier: v, real: v.secret.IntN(v.decoys + 1)}
	for range v.decoys {
		c.columns = append(c.columns, v.pool[v.secret.IntN(len(v.pool))])
	}
	c.columns = slices.Insert(c.columns, c.real, decoy{column: column})
	return c
}

// Columns returns the columns to encrypt, in order.
func (c *Challenge) Columns() [][]int64 {
	out := make([][]int64, len(c.columns))
	for i, d := range c.columns {
		out[i] = d.column
	}
	return out
}

// Check returns the real column's result if every check passes. It runs all of
// them whatever it finds.
func (c *Challenge) Check(results [][]*big.Int) ([]*big.Int, error) {
	v := c.verifier
	if len(results) != len(c.columns) || slices.ContainsFunc(results, func(z []*big.Int) bool { return len(z) != v.rows }) {
		return nil, ErrShape
	}
	var largest, differences int
	for i, d := range c.columns {
		for row, z := range results[i] {
			largest = max(largest, z.BitLen())
			if i != c.real {
				differences |= z.Cmp(d.result[row])
			}
		}
	}
	z := results[c.real]
	matches := v.fingerprint == nil || v.fingerprint.matches(c.columns[c.real].column, z)
	switch {
	case largest > v.bits: // or an error of P would be invisible modulo P
		return nil, ErrRange
	case differences != 0:
		return nil, ErrDecoy
	case !matches:
		return nil, ErrFingerprint
	}
	return z, nil
}
