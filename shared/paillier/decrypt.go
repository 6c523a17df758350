package paillier

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"math/big"
	"sync"

	"filippo.io/bigmod"

	"github.com/veriloop/veriloop/shared/paillier/internal/ring"
)

// ErrRange reports a plaintext larger than DecryptSmall was told to expect.
var ErrRange = errors.New("a plaintext is out of range")

// minRadixBits is the least randomness in DecryptSmall's radix.
const minRadixBits = 72

// A decrypter holds a key's constants. Modulo p², c^(p−1) = 1 − m·q·p, so the
// high digit gives m mod p. Both primes are always used: accepting a result that
// is small modulo p alone would let a cloud search for p.
type decrypter struct {
	forks     sync.Pool    // of copies of rings, with their scratch space
	rings     []*ring.Ring // one whose lanes alternate p and q, or one for each
	exponents [][]byte     // p−1 and q−1
	bits      int          // of the longer
	n         *bigmod.Modulus
	weights   [2]*bigmod.Nat // m is the weighted sum of the two high digits
}

func newDecrypter(k *PrivateKey) *decrypter {
	n, loadBits := k.public.n, 8*len(k.public.limit)
	d := &decrypter{n: must(bigmod.NewModulus(n.Bytes()))}
	for i, p := range k.primes {
		q := k.primes[1-i]
		d.exponents = append(d.exponents, new(big.Int).Sub(p, one).Bytes())
		d.bits = max(d.bits, p.BitLen())
		w := new(big.Int).Mul(q, q)
		w.ModInverse(w, p).Mul(w, q).Sub(n, w)
		d.weights[i] = must(bigmod.NewNat().SetBytes(w.Bytes(), d.n))
	}
	if ring.Lanes() > 1 {
		d.rings = []*ring.Ring{ring.New(loadBits, k.primes[:]...)}
	} else {
		d.rings = []*ring.Ring{ring.New(loadBits, k.primes[0]), ring.New(loadBits, k.primes[1])}
	}
	return d
}

func (d *decrypter) fork() *[]*ring.Ring {
	if rings, ok := d.forks.Get().(*[]*ring.Ring); ok {
		return rings
	}
	var rings []*ring.Ring
	for _, r := range d.rings {
		rings = append(rings, r.Fork())
	}
	return &rings
}

// must is for conversions that fail only on numbers that a valid key rules out.
func must[T *bigmod.Nat | *bigmod.Modulus](v T, err error) T {
	if err != nil {
		panic("paillier: " + err.Error())
	}
	return v
}

// Decrypt returns the plaintext of c, between −n/2 and n/2.
func (k *PrivateKey) Decrypt(c []byte) (*big.Int, error) {
	sums, err := k.decryptSums([][]byte{c}, 1, nil)
	if err != nil {
		return nil, err
	}
	return sums[0], nil
}

// DecryptSmall decrypts plaintexts that should be below 2^bits in size, for
// bits up to 500. It is several times faster than Decrypt for each.
//
// It combines ciphertexts into one of Σ mᵢ·Bⁱ, and reads the mᵢ back as digits.
// The radix B is secret and new at each call. So plaintexts out of range, which
// could otherwise carry into their neighbours and cancel, yield chosen digits
// with a probability below 2⁻⁶⁶: the result is an error or noise.
func (k *PrivateKey) DecryptSmall(cs [][]byte, bits int) ([]*big.Int, error) {
	if bits < 1 || bits > 500 {
		return nil, fmt.Errorf("cannot decrypt %d-bit plaintexts together", bits)
	}
	if len(cs) == 0 {
		return nil, nil
	}
	// Longer sums save exponentiations, but idle lanes cost nothing.
	sums := ceilDiv(len(cs), (k.public.Bits()-2)/radixBits(bits))
	together := max(ring.Lanes()/2, 1)
	return k.decryptDigits(cs, bits, ceilDiv(len(cs), ceilDiv(sums, together)*together))
}

func radixBits(bits int) int { return max(bits+1, minRadixBits) + 1 }

func (k *PrivateKey) decryptDigits(cs [][]byte, bits, perSum int) ([]*big.Int, error) {
	size := radixBits(bits)
	radix := new(big.Int).SetBytes(randomBits(size))
	radix.SetBit(radix, size-1, 1)
	sums, err := k.decryptSums(cs, perSum, radix)
	if err != nil {
		return nil, err
	}
	half := new(big.Int).Rsh(radix, 1)
	out, inRange := make([]*big.Int, len(cs)), true
	for i := range out {
		sum, digit := sums[i/perSum], new(big.Int)
		sum.DivMod(sum.Add(sum, half), radix, digit)
		out[i] = digit.Sub(digit, half)
		inRange = inRange && digit.BitLen() <= bits
	}
	for _, rest := range sums {
		inRange = inRange && rest.Sign() == 0
	}
	if !inRange {
		return nil, ErrRange
	}
	return out, nil
}

// decryptSums returns Σ mᵢ·radixⁱ for each run of perSum ciphertexts.
func (k *PrivateKey) decryptSums(cs [][]byte, perSum int, radix *big.Int) ([]*big.Int, error) {
	if err := k.public.check(cs); err != nil {
		return nil, err
	}
	d, lanes := k.decrypter(), ring.Lanes()
	rings := d.fork()
	defer d.forks.Put(rings)
	// Task 2s works on sum s modulo p², and task 2s+1 modulo q².
	tasks := 2 * ceilDiv(len(cs), perSum)
	var digits []ring.Digits
	for first := 0; first < tasks; first += lanes {
		r := (*rings)[first%len(d.rings)]
		sum, term := r.NewVec(), r.NewVec()
		r.SetOne(sum)
		for i := perSum - 1; i >= 0; i-- {
			var values [][]byte
			for task := first; task < first+lanes && task/2*perSum+i < len(cs); task++ {
				values = append(values, cs[task/2*perSum+i])
			}
			r.Load(term, values)
			r.Mul(sum, sum, term)
			if i > 0 {
				r.Exp(sum, sum, radix.BitLen(), radix.Bytes())
			}
		}
		r.Exp(sum, sum, d.bits, d.exponents[first%2:]...)
		digits = append(digits, r.Store(sum, min(lanes, tasks-first))...)
	}

	sums, valid := make([]*big.Int, tasks/2), 1
	half := new(big.Int).Rsh(k.public.n, 1)
	for s := range sums {
		m := bigmod.NewNat().ExpandFor(d.n)
		for i, x := range digits[2*s : 2*s+2] {
			valid &= subtle.ConstantTimeCompare(x.Low, one.FillBytes(make([]byte, len(x.Low))))
			m.Add(must(bigmod.NewNat().SetBytes(x.High, d.n)).Mul(d.weights[i], d.n), d.n)
		}
		if sums[s] = new(big.Int).SetBytes(m.Bytes(d.n)); sums[s].Cmp(half) > 0 {
			sums[s].Sub(sums[s], k.public.n)
		}
	}
	if valid != 1 {
		return nil, errNotUnit
	}
	return sums, nil
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
