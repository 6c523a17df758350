package law

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestProductsAreExactUpToTheLimits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		n := []int{1, 2, 7, MaxSize}[random.IntN(4)]
		gains, v, want := make([]int64, n), make([]int64, n), new(big.Int)
		shift, extreme := random.IntN(53), random.IntN(4) == 0
		for j := range n {
			gains[j], v[j] = int64(random.Uint64())>>(11+shift), int64(random.Uint64())>>shift
			if extreme {
				gains[j], v[j] = (1<<53-1)*int64(1-shift%2*2), math.MinInt64
			}
			want.Add(want, new(big.Int).Mul(big.NewInt(gains[j]), big.NewInt(v[j])))
		}
		if got := dot(new(big.Int), gains, v); got.Cmp(want) != 0 {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}
