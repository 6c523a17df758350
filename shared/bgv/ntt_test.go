package bgv

import (
	"math/rand/v2"
	"testing"
)

// samples are polynomials with numbers up to top: random ones, and those that make
// sums and differences largest.
func samples(top uint64) []*poly {
	random := rand.New(rand.NewPCG(1, top))
	var all []*poly
	for pattern := range 40 {
		x := new(poly)
		for i := range x {
			switch {
			case pattern > 2*levels+1:
				x[i] = random.Uint64N(top)
			case i>>(pattern/2)&1 == pattern%2:
				x[i] = top
			}
		}
		all = append(all, x)
	}
	return all
}

func (p *prime) reduced(x *poly) *poly {
	y := new(poly)
	for i, c := range x {
		y[i] = c % p.Modulus
	}
	return y
}

// coefficientsTimesDegree is by Lattigo.
func (p *prime) coefficientsTimesDegree(values *poly) *poly {
	want := p.reduced(values)
	p.INTT(want[:], want[:])
	p.MulScalarMontgomery(want[:], p.montgomery(degree), want[:])
	return want
}

func TestTransformsAgreeWithLattigos(t *testing.T) {
	for _, p := range primes() {
		for i, x := range samples(1<<61 - 1) {
			want := p.reduced(x)
			p.NTT(want[:], want[:])
			p.forward(x)
			if *p.reduced(x) != *want || p.reduce(x[i]) != want[i] {
				t.Errorf("forward, modulo %d bits, sample %d", p.bits, i)
			}
		}
	}
	p := primes()[narrow]
	for i, x := range samples(8*narrowPrime - 1) {
		want := p.coefficientsTimesDegree(x)
		inverseNarrow(x)
		if *p.reduced(x) != *want {
			t.Errorf("inverse, sample %d", i)
		}
	}
}

func TestAnInverseAtSomePlacesAgreesWithLattigos(t *testing.T) {
	random, s := rand.New(rand.NewPCG(2, 2)), new(selection)
	for _, p := range primes() {
		for i, x := range samples(5*p.Modulus - 1) {
			s.reset()
			for _, place := range random.Perm(degree)[:1<<random.IntN(levels+1)] {
				s.add(place)
			}
			want := p.coefficientsTimesDegree(x)
			p.inverseAt(x, s)
			for _, place := range s.places {
				if x[place] >= 2*p.Modulus || x[place]%p.Modulus != want[place] {
					t.Fatalf("modulo %d bits, sample %d, at %d of %d places", p.bits, i, place, len(s.places))
				}
			}
		}
	}
}

func BenchmarkTransform(b *testing.B) {
	x, s, w, n := new(poly), new(selection), primes()[wide], primes()[narrow]
	Layout{Rows: 4, Signals: 6, Columns: 2, TileRows: 4, TileSignals: 6}.selectResults(s, 0)
	for _, c := range []struct {
		name string
		run  func()
	}{
		{"forward", func() { w.forward(x) }}, {"Lattigo's forward", func() { w.NTTLazy(x[:], x[:]) }},
		{"inverse", func() { inverseNarrow(x) }}, {"Lattigo's inverse", func() { n.INTT(x[:], x[:]) }},
		{"inverse at 8 places", func() { w.inverseAt(x, s) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				c.run()
			}
		})
	}
}
