package verify

import (
	"math/bits"
	"math/rand/v2"
	"slices"
)

// decoyBits makes a decoy's entry too large to guess. It stays well inside the
// encoding, so that a decoy's result that slips through as xc⁺, with the
// fingerprint off, does not end the run as an overflow instead of an alarm.
const decoyBits = 40

// SecretPool draws columns until they span as many dimensions as they can.
func SecretPool(secret *rand.Rand, size, signals int) [][]int64 {
	const top = 1<<decoyBits - 1
	for {
		pool := make([][]int64, size)
		for i := range pool {
			for range signals {
				pool[i] = append(pool[i], secret.Int64N(2*top+1)-top)
			}
		}
		if Rank(pool) == min(size, signals) {
			return pool
		}
	}
}

// rankPrime is 2⁶¹ − 1. The rank modulo a prime never exceeds the true rank.
const rankPrime = 1<<61 - 1

// Rank returns how many dimensions the columns span.
func Rank(columns [][]int64) int {
	var basis [][]uint64
	var pivots []int
	for _, column := range columns {
		if len(basis) == len(column) {
			break
		}
		v := make([]uint64, len(column))
		for i, x := range column {
			v[i] = uint64(x+rankPrime) % rankPrime
		}
		for b, row := range basis {
			keep, remove := row[pivots[b]], v[pivots[b]]
			for i := range v {
				v[i] = (mulMod(v[i], keep) + rankPrime - mulMod(row[i], remove)) % rankPrime
			}
		}
		if pivot := slices.IndexFunc(v, func(x uint64) bool { return x != 0 }); pivot >= 0 {
			basis, pivots = append(basis, v), append(pivots, pivot)
		}
	}
	return len(basis)
}

func mulMod(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return bits.Rem64(hi, lo, rankPrime)
}
