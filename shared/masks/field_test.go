package masks

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

var prime = new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 127), big.NewInt(1))

func (a element) big() *big.Int { return new(big.Int).SetBytes(a.append(nil)) }

func TestArithmeticIsThatOfIntegers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	edges := []uint64{0, 1, 2, 1 << 62, low63 - 1, low63, 1 << 63, math.MaxUint64 - 1, math.MaxUint64}
	for range 5 {
		edges = append(edges, random.Uint64())
	}
	expect := func(what string, got element, want *big.Int) {
		if got.big().Cmp(want.Mod(want, prime)) != 0 {
			t.Fatalf("%s gave %x, not %x", what, got.big(), want)
		}
	}
	var elements []element
	for _, hi := range edges {
		expect("fromInt", fromInt(int64(hi)), big.NewInt(int64(hi)))
		if got := centred([]element{fromInt(int64(hi))})[0]; got.Int64() != int64(hi) {
			t.Fatalf("%d is centred as %v", int64(hi), got)
		}
		for _, lo := range edges {
			raw := element{hi, lo}
			expect("reduce", reduce(hi, lo), raw.big())
			if _, ok := parse(raw.append(nil)); ok != (raw.big().Cmp(prime) < 0) {
				t.Fatalf("parse says %v of %x", ok, raw.big())
			}
			elements = append(elements, reduce(hi, lo))
		}
	}
	for _, a := range elements {
		z := centred([]element{a})[0]
		if z.BitLen() > 126 {
			t.Fatalf("%x is centred as %v", a.big(), z)
		}
		expect("centred", a, z)
		if a != (element{}) {
			expect("inverse", a.inverse(), new(big.Int).ModInverse(a.big(), prime))
		}
		for _, b := range elements {
			expect("add", a.add(b), new(big.Int).Add(a.big(), b.big()))
			expect("sub", a.sub(b), new(big.Int).Sub(a.big(), b.big()))
			expect("mul", a.mul(b), new(big.Int).Mul(a.big(), b.big()))
		}
	}
}
