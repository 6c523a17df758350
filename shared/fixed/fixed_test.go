package fixed

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestQuantiseRoundsHalvesUp(t *testing.T) {
	for x, want := range map[float64]int64{0: 0, 0.25: 1, -0.25: 0, -0.26: -1, 0.24: 0, 1 << 50: 1 << 51} {
		if got, err := Quantise(x, 0.5); got != want || err != nil {
			t.Errorf("q(%v) = %d, %v; want %d", x, got, err, want)
		}
	}
}

func TestQuantiseNeverWraps(t *testing.T) {
	for _, x := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), 1 << 52, -(1 << 52), math.MaxFloat64} {
		if got, err := Quantise(x, 0.5); err == nil {
			t.Errorf("q(%v) = %d", x, got)
		}
	}
}

func TestDecodeIsCorrectlyRounded(t *testing.T) {
	s, err := NewScale(0.0001, 0.0001)
	if err != nil {
		t.Fatal(err)
	}
	for z, want := range map[int64]float64{7500000: 0.075, 485000000: 4.85, -300000000: -3, 3: 3e-8} {
		if got := s.Decode(big.NewInt(z)); got != want {
			t.Errorf("%d decodes to %v, want %v", z, got, want)
		}
	}
	for _, d := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		if _, err := NewScale(1, d); err == nil {
			t.Errorf("accepted a step of %v", d)
		}
	}
}

func TestDecodeAgreesWithExactFractions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	steps := []float64{1, 1e-4, 3e-7, 0.25, 1e-13, 1e5, 1.0 / 3, 1e-100}
	for range 20_000 {
		s, _ := NewScale(steps[random.IntN(len(steps))], steps[random.IntN(len(steps))])
		z := big.NewInt(int64(random.Uint64()) >> random.IntN(64))
		z.Lsh(z, uint(max(random.IntN(200)-150, 0)))
		if want, _ := new(big.Rat).Mul(new(big.Rat).SetInt(z), s.unit).Float64(); s.Decode(z) != want {
			t.Fatalf("%v units of %v decode to %v, not %v", z, s.unit, s.Decode(z), want)
		}
	}
}

func TestDecodeRoundsTiesAndTheirNeighbours(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	s, _ := NewScale(1e-6, 1e-9)
	for range 5000 {
		tie := big.NewInt(1<<53 | random.Int64N(1<<53) | 1) // halfway between two floats
		z := tie.Lsh(tie.Mul(tie, big.NewInt(1e15)), uint(random.IntN(26)))
		z.Add(z, big.NewInt(random.Int64N(3)-1))
		if random.IntN(2) == 0 {
			z.Neg(z)
		}
		if want, _ := new(big.Rat).SetFrac(z, big.NewInt(1e15)).Float64(); s.Decode(z) != want {
			t.Fatalf("%v decodes to %v, not %v", z, s.Decode(z), want)
		}
	}
}
