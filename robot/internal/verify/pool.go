package verify

import (
	"math/big"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// A decoy's entry has up to decoyBits, which is too large to guess. It stays
// marginBits inside the limit of a signal, so that a decoy's result that slips
// through as xc⁺, with the fingerprint off, does not end the run as an overflow
// instead of an alarm.
const decoyBits, marginBits = 40, 4

// SecretPool draws columns until they span as many dimensions as they can. Their
// entries are no larger than limit, which is positive.
func SecretPool(secret *rand.Rand, size, signals int, limit int64) [][]int64 {
	top := min(max(limit>>marginBits, 1), 1<<decoyBits-1)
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
			// Each row of the basis is zero before its pivot, and 1 there.
			pivot := pivots[b]
			remove, rest := rankPrime-v[pivot], v[pivot:]
			for i, x := range row[pivot:] {
				rest[i] = mulAdd(x, remove, rest[i])
			}
		}
		if pivot := slices.IndexFunc(v, func(x uint64) bool { return x != 0 }); pivot >= 0 {
			inverse := new(big.Int).ModInverse(new(big.Int).SetUint64(v[pivot]), big.NewInt(rankPrime)).Uint64()
			for i := range v {
				v[i] = mulAdd(v[i], inverse, 0)
			}
			basis, pivots = append(basis, v), append(pivots, pivot)
		}
	}
	return len(basis)
}

// mulAdd returns a·b + c modulo rankPrime, for numbers up to it.
func mulAdd(a, b, c uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return (hi<<3 + lo>>61 + lo&rankPrime + c) % rankPrime
}
