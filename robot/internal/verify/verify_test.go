package verify

import (
	"errors"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/veriloop/veriloop/shared/law"
)

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func testLaw(t *testing.T) *law.Law {
	l, err := law.New(law.PI([][]float64{{4}}, [][]float64{{0.2}}, 0.15))
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestEachCheckCatchesItsOwnFault(t *testing.T) {
	l := testLaw(t)
	for _, c := range []struct {
		real, fingerprint bool
		add               *big.Int
		want              error
	}{
		{true, true, new(big.Int), nil},
		{true, true, big.NewInt(1), ErrFingerprint},
		{true, true, prime, ErrRange},
		{false, true, big.NewInt(-1), ErrDecoy},
		{false, false, big.NewInt(1), ErrDecoy},
		{true, false, big.NewInt(1), nil}, // the paper's gap
	} {
		challenge := New(l, SecretPool(seeded(), 64, 3, 1<<53), 1, c.fingerprint, seeded()).Challenge([]int64{1, -2, 3})
		var results [][]*big.Int
		for i, column := range challenge.Columns() {
			z := l.Apply(column)
			results = append(results, z)
			if (i == challenge.real) == c.real {
				z[1].Add(z[1], c.add)
			}
		}
		if _, err := challenge.Check(results); !errors.Is(err, c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestTheShuffleIsUniform(t *testing.T) {
	v := New(testLaw(t), SecretPool(seeded(), 64, 3, 1<<53), 3, true, seeded())
	var places [4]int
	decoys := map[int64]bool{}
	for range 40_000 {
		c := v.Challenge([]int64{7, 7, 7})
		places[c.real]++
		decoys[c.Columns()[(c.real+1)%4][0]] = true
	}
	for place, n := range places {
		if n < 9400 || n > 10_600 { // seven standard deviations
			t.Errorf("the real column was at %d in %d of 40000 draws", place, n)
		}
	}
	if len(decoys) != 64 {
		t.Errorf("%d decoys were used", len(decoys))
	}
}

func TestRank(t *testing.T) {
	for want, columns := range [][][]int64{
		{{0, 0, 0}},
		{{1, -2, 3}, {-2, 4, -6}},
		{{0, 1, 1}, {1, 0, -1}, {1, 1, 0}},
		{{0, 0, 5}, {0, 1 << 52, 1}, {-1, 0, 0}, {1, 1, 1}},
	} {
		if got := Rank(columns); got != want {
			t.Errorf("%v has rank %d, not %d", columns, want, got)
		}
	}
}

// Over 200 secrets, a fair bit stays within these bounds but for one time in 10¹⁵.
func TestEveryBitOfTheFingerprintIsFreshAndFair(t *testing.T) {
	var ones [127]int
	seen := map[string]bool{}
	for range 100 {
		for _, s := range New(testLaw(t), nil, 0, true, seeded()).fingerprint.s {
			seen[s.String()] = true
			for bit := range ones {
				ones[bit] += int(s.Bit(bit))
			}
		}
	}
	if len(seen) != 200 || slices.Min(ones[:]) < 40 || slices.Max(ones[:]) > 160 {
		t.Errorf("%d different secrets, whose bits are set %v times", len(seen), ones)
	}
}

// A smaller modulus, or a row left out, would let one of these errors through.
func TestTheFingerprintSeesEveryRowAndEveryPowerOfTwo(t *testing.T) {
	l, v := testLaw(t), []int64{1, -2, 3}
	f := newFingerprint(l.Quantised())
	for row := range l.Shape().Results() {
		for bit := range uint(117) {
			for _, less := range []int64{0, 1} {
				z, e := l.Apply(v), new(big.Int).Lsh(big.NewInt(2), bit)
				z[row].Add(z[row], e.Sub(e, big.NewInt(less)))
				if f.matches(v, z) {
					t.Errorf("an error of %v in row %d passes", e, row)
				}
			}
		}
	}
}
