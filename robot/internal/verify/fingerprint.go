package verify

import (
	"crypto/rand"
	"math/big"
)

// prime is P = 2¹²⁷ − 1. Results in range differ by less than P, so results that
// differ also differ modulo P.
var prime = new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 127), big.NewInt(1))

// A fingerprint is Freivalds' check: for a secret s and w = sᵀK, a result z is
// K·v if sᵀz ≡ w·v (mod P), except with probability 1/P. One s serves a whole
// run, because a run ends at its first failed check.
type fingerprint struct{ s, w []*big.Int }

func newFingerprint(gains [][]int64) *fingerprint {
	f := new(fingerprint)
	for range gains[0] {
		f.w = append(f.w, new(big.Int))
	}
	var term big.Int
	for _, row := range gains {
		s, err := rand.Int(rand.Reader, prime)
		if err != nil {
			panic("verify: no randomness: " + err.Error())
		}
		f.s = append(f.s, s)
		for j, gain := range row {
			f.w[j].Add(f.w[j], term.Mul(s, big.NewInt(gain)))
		}
	}
	for _, w := range f.w {
		w.Mod(w, prime)
	}
	return f
}

func (f *fingerprint) matches(v []int64, z []*big.Int) bool {
	var sum, term, signal big.Int
	for i, s := range f.s {
		sum.Add(&sum, term.Mul(s, z[i]))
	}
	for j, w := range f.w {
		sum.Sub(&sum, term.Mul(w, signal.SetInt64(v[j])))
	}
	return sum.Rem(&sum, prime).Sign() == 0
}
