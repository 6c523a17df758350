package paillier

import (
	"crypto/rand"
	"math/big"
	"testing"
	"testing/cryptotest"
)

// These tests seed crypto/rand, and work out from its bytes what each secret must
// be. A secret that is fixed, short or drawn from elsewhere fails them.

// foresee returns the next n bytes of crypto/rand, and leaves them to come again.
func foresee(t *testing.T, seed uint64, n int) *big.Int {
	cryptotest.SetGlobalRandom(t, seed)
	b := make([]byte, n)
	rand.Read(b)
	cryptotest.SetGlobalRandom(t, seed)
	return new(big.Int).SetBytes(b)
}

func TestAPadIsAFreshBaseToAFreshExponentOfFullLength(t *testing.T) {
	for seed := range uint64(2) {
		k := testKey(t, 0)
		n, n2 := k.public.n, k.public.n2
		x := foresee(t, seed, (1024+128)/8)
		e := NewEncrypter(k)
		base := x.Mul(x, x).Neg(x).Mod(x, n).Exp(x, n, n2)

		alpha := foresee(t, 100+seed, 512/8)
		e.Prepare()
		e.pads = e.pads[:1]
		if new(big.Int).SetBytes(e.Encrypt(0)).Cmp(base.Exp(base, alpha, n2)) != 0 {
			t.Errorf("seed %d: the pad is not (−x²)^(n·α)", seed)
		}
	}
}

func TestOnlyWhoKnowsTheRadixCanCancelErrors(t *testing.T) {
	const bits = 71
	k := testKey(t, 0)
	radix := foresee(t, 1, 10)
	radix.Mod(radix, new(big.Int).Lsh(one, minRadixBits)).SetBit(radix, 72, 1)
	cs := [][]byte{k.public.Encrypt(radix), k.public.Encrypt(big.NewInt(-1))} // radix − 1·radix = 0
	for seed, known := range map[uint64]bool{1: true, 2: false} {
		cryptotest.SetGlobalRandom(t, seed)
		z, err := k.decryptDigits(cs, bits, 2)
		if cancelled := err == nil && z[0].Sign() == 0 && z[1].Sign() == 0; cancelled != known {
			t.Errorf("seed %d: got %v, %v", seed, z, err)
		}
	}
}

func TestEachKeyIsNew(t *testing.T) {
	seen := map[string]bool{}
	for range 2 {
		k, err := GenerateKey(1024)
		check(t, err)
		for _, p := range k.primes {
			seen[p.Text(16)[2:10]], seen[p.Text(16)[118:126]] = true, true
		}
	}
	if len(seen) != 8 {
		t.Error("two primes begin or end alike")
	}
}
