package ring

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"
)

var one = big.NewInt(1)

func pow2(bits int) *big.Int { return new(big.Int).Lsh(one, uint(bits)) }

func less(x *big.Int, n int64) *big.Int { return new(big.Int).Sub(x, big.NewInt(n)) }

func random(rng *rand.Rand, bits int) *big.Int {
	b := make([]byte, ceilDiv(bits, 8))
	for i := range b {
		b[i] = byte(rng.Uint32())
	}
	x := new(big.Int).SetBytes(b)
	return x.Mod(x, pow2(bits))
}

func randomModulus(rng *rand.Rand, bits int) *big.Int {
	m := random(rng, bits)
	return m.SetBit(m, 0, 1).SetBit(m, bits-1, 1)
}

func squareOf(m *big.Int) *big.Int { return new(big.Int).Mul(m, m) }

func load(r *Ring, xs ...*big.Int) Vec {
	values, v := make([][]byte, len(xs)), r.NewVec()
	for i, x := range xs {
		values[i] = x.Bytes()
	}
	r.Load(v, values)
	return v
}

func expect(t *testing.T, what string, r *Ring, v Vec, lanes int, want func(lane int) *big.Int) {
	t.Helper()
	for lane, got := range r.Ints(v, lanes) {
		if w := new(big.Int).Mod(want(lane), squareOf(r.modulus(lane))); got.Cmp(w) != 0 {
			t.Fatalf("%s, lane %d of %d:\n got %x\nwant %x", what, lane, lanes, got, w)
		}
	}
}

// eachKernel runs f for every kernel of this CPU and every size.
func eachKernel(t *testing.T, sizes []int, f func(t *testing.T, l layout, bits int, rng *rand.Rand)) {
	for _, l := range layouts {
		for _, bits := range sizes {
			t.Run(fmt.Sprint(l.name, "/", bits), func(t *testing.T) { f(t, l, bits, rand.New(rand.NewPCG(1, uint64(bits)))) })
		}
	}
}

func TestProductsMatchBig(t *testing.T) {
	// 1032 and 1029 leave exactly spareBits in 52-bit and in 61-bit limbs.
	sizes := []int{512, 513, 777, 1024, 1029, 1032, 1536, 2048, 3072, 4096}
	eachKernel(t, sizes, func(t *testing.T, l layout, bits int, rng *rand.Rand) {
		for _, m := range []*big.Int{randomModulus(rng, bits), less(pow2(bits), 1), less(pow2(bits-1), -1)} {
			loadBits := 4*bits + 64
			r := newRing(l, nil, loadBits, []*big.Int{m, randomModulus(rng, bits-1)})
			values := []*big.Int{
				new(big.Int), one, less(m, 1), m, less(m, -1), less(squareOf(m), 1), squareOf(m),
				less(pow2(bits), 1), less(pow2(2*bits), 1), less(pow2(loadBits), 1),
				random(rng, 2*bits), random(rng, 2*bits), random(rng, loadBits),
			}
			for i := range len(values) * len(values) {
				lanes := 1 + i%l.lanes
				xs, ys := make([]*big.Int, lanes), make([]*big.Int, lanes)
				for lane := range lanes {
					xs[lane], ys[lane] = values[(i+lane)%len(values)], values[(i/len(values)+2*lane)%len(values)]
				}
				x, y := load(r, xs...), load(r, ys...)
				expect(t, "load", r, x, lanes, func(i int) *big.Int { return xs[i] })
				r.Mul(y, x, y)
				expect(t, "product", r, y, lanes, func(i int) *big.Int { return new(big.Int).Mul(xs[i], ys[i]) })
				r.Sqr(x, x)
				expect(t, "square", r, x, lanes, func(i int) *big.Int { return squareOf(xs[i]) })
			}
		}
	})
}

// Conversion to Montgomery form scrambles edge values, so this test sets limbs.
func TestAllOnesLimbsDoNotOverflow(t *testing.T) {
	// 1273 and 2372 bits make the longest columns of 61-bit and of 28-bit limbs.
	eachKernel(t, []int{512, 1024, 1273, 2048, 2372, 3072, 4096}, func(t *testing.T, l layout, bits int, _ *rand.Rand) {
		m := less(pow2(bits), 1)
		r := newRing(l, nil, 2*bits, []*big.Int{m})
		digit, x, z := less(pow2(bits+3), 1), r.NewVec(), r.NewVec()
		for lane := range l.lanes {
			r.unpack(x, lane, digit.Bytes(), 0)
			r.unpack(x[len(r.m):], lane, digit.Bytes(), 0)
		}
		value := new(big.Int).Mul(digit, less(m, -1))
		value.Mul(value, new(big.Int).ModInverse(pow2(r.limbs*r.width), squareOf(m)))
		r.Mul(z, x, x)
		expect(t, "product", r, z, l.lanes, func(int) *big.Int { return squareOf(value) })
		r.Sqr(z, x)
		expect(t, "square", r, z, l.lanes, func(int) *big.Int { return squareOf(value) })
	})
}

func TestPowersMatchBig(t *testing.T) {
	eachKernel(t, []int{512, 1024, 1536, 2048}, func(t *testing.T, l layout, bits int, rng *rand.Rand) {
		m, base := randomModulus(rng, bits), random(rng, 2*bits)
		for new(big.Int).ModInverse(base, m) == nil {
			base.Add(base, one)
		}
		r := newRing(l, nil, 2*bits, []*big.Int{m})
		x, z := r.NewVec(), r.NewVec()
		for lane := range l.lanes {
			r.Put(x, lane, r.Get(load(r, base), 0))
		}
		for _, size := range []int{71, bits} {
			comb, ok := r.NewComb(r.Get(x, 0), size)
			if !ok {
				t.Fatal("the base is a unit")
			}
			all := []*big.Int{new(big.Int), one, less(pow2(size), 1), pow2(size - 1), random(rng, size), random(rng, size)}
			for first := 0; first < len(all); first += l.lanes {
				var exponents [][]byte
				for _, e := range all[first:] {
					exponents = append(exponents, e.Bytes())
				}
				want := func(lane int) *big.Int { return new(big.Int).Exp(base, all[(first+lane)%len(all)], squareOf(m)) }
				r.Exp(z, x, size, exponents...)
				expect(t, "Exp", r, z, l.lanes, want)
				r.ExpComb(z, comb, exponents...)
				expect(t, "ExpComb", r, z, l.lanes, want)
			}
		}
	})
}

func TestInvert(t *testing.T) {
	eachKernel(t, []int{521}, func(t *testing.T, l layout, bits int, rng *rand.Rand) {
		m := less(pow2(bits), 1) // prime
		r := newRing(l, nil, 2*bits, []*big.Int{m})
		var values [][]byte
		for range 19 {
			values = append(values, random(rng, 2*bits).Bytes())
			inverses, ok := r.Invert(r.LoadAll(values))
			if !ok || len(inverses) != len(values) {
				t.Fatalf("%d units gave %d inverses", len(values), len(inverses))
			}
			for i, e := range inverses {
				v := r.NewVec()
				r.Put(v, 0, e)
				expect(t, "inverse", r, v, 1, func(int) *big.Int {
					return new(big.Int).ModInverse(new(big.Int).SetBytes(values[i]), squareOf(m))
				})
			}
			if _, ok := r.Invert(r.LoadAll(append([][]byte{m.Bytes()}, values...))); ok {
				t.Fatal("inverted a multiple of m")
			}
		}
	})
}

// A key's primes may have any length from 480 to 2080 bits, and its modulus may be
// shorter than the square of either. Invert loads such a square.
func TestEveryLengthOfPrimeInvertsWhateverItWasAskedToLoad(t *testing.T) {
	stride := 1
	if testing.Short() {
		stride = 13
	}
	for _, l := range layouts {
		rng := rand.New(rand.NewPCG(2, 3))
		for bits := 480; bits <= 2080; bits += stride {
			m, x := randomModulus(rng, bits), random(rng, 2*bits-64)
			for new(big.Int).ModInverse(x, m) == nil {
				x.Add(x, one)
			}
			r := newRing(l, nil, 2*bits-64, []*big.Int{m})
			inverse, _ := r.Invert(r.LoadAll([][]byte{x.Bytes()}))
			v := r.NewVec()
			r.Put(v, 0, inverse[0])
			r.Mul(v, v, load(r, x))
			expect(t, fmt.Sprint(l.name, " at ", bits, " bits"), r, v, 1, func(int) *big.Int { return one })
		}
	}
}

func BenchmarkKernel(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, l := range layouts {
		for _, bits := range []int{1024, 2048} {
			r := newRing(l, nil, 2*bits, []*big.Int{randomModulus(rng, bits)})
			x, y, e := load(r, random(rng, 2*bits)), load(r, random(rng, 2*bits)), random(rng, 1024).Bytes()
			comb, _ := r.NewComb(r.Get(load(r, pow2(2*bits-1)), 0), 1024)
			for _, op := range []struct {
				name string
				f    func()
			}{
				{"mul", func() { r.Mul(x, x, y) }},
				{"sqr", func() { r.Sqr(x, x) }},
				{"exp", func() { r.Exp(x, y, 1024, e) }},
				{"comb", func() { r.ExpComb(x, comb, e) }},
			} {
				b.Run(fmt.Sprint(l.name, "/", bits, "/", op.name), func(b *testing.B) {
					for b.Loop() {
						op.f()
					}
				})
			}
		}
	}
}
