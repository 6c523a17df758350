// Package bgv multiplies encrypted columns by an encrypted matrix, with the
// lattice scheme of Brakerski, Gentry and Vaikuntanathan. Results are exact
// integers. docs/protocol.md gives the format, and docs/cryptography.md the
// parameters and the bound on failure.
//
// The robot gets a [Layout] from [Plan] and a key from [GenerateKey]. It sends
// [SecretKey.EncryptGains] once and [SecretKey.Encrypt] at each step, and reads
// replies with [SecretKey.Decrypt]. The cloud calls [ParseGains] and
// [Gains.Multiply]. Every ciphertext that is read is checked first.
//
// Whether a forged reply decrypts correctly depends on the key. So verify every
// result, and never use a key again after a reply has failed.
package bgv

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/tuneinsight/lattigo/v6/ring"
)

// Polynomials are taken modulo X^degree + 1, and modulo two primes. A reply keeps
// only the wide one. Plaintexts are taken modulo t = 2^plainBits.
const (
	degree    = 4096
	plainBits = 44

	wideBits, narrowBits   = 60, 46
	widePrime, narrowPrime = 1<<wideBits - 16383, 1<<narrowBits - 507903

	wideBytes, narrowBytes = degree * wideBits / 8, degree * narrowBits / 8
	seedBytes              = 32
	freshBytes             = wideBytes + narrowBytes + seedBytes
)

var errCoefficient = errors.New("a ciphertext holds a number that is not below its prime")

// A poly is a polynomial modulo one prime: its coefficients or, after the
// number-theoretic transform (NTT), its values. Products are taken of values.
type poly [degree]uint64

// A prime is one of the two moduli.
type prime struct {
	*ring.SubRing
	bits   uint
	offset int // of its part of a fresh ciphertext

	forwards, backwards *roots
}

const wide, narrow = 0, 1

// primes is made on first use, so that a run under Paillier pays nothing.
var primes = sync.OnceValue(func() [2]*prime {
	r, err := ring.NewRing(degree, []uint64{widePrime, narrowPrime})
	if err != nil {
		panic("bgv: " + err.Error())
	}
	return [2]*prime{newPrime(r.SubRings[wide], wideBits, 0), newPrime(r.SubRings[narrow], narrowBits, wideBytes)}
})

func newPrime(r *ring.SubRing, bits uint, offset int) *prime {
	p := &prime{r, bits, offset, new(roots), new(roots)}
	for i := range degree {
		p.forwards[i] = newRoot(ring.IMForm(r.RootsForward[i], r.Modulus, r.MRedConstant), r.Modulus)
		p.backwards[i] = newRoot(ring.IMForm(r.RootsBackward[i], r.Modulus, r.MRedConstant), r.Modulus)
	}
	return p
}

// montgomery returns x·2⁶⁴, the form of a factor that ring.MRed takes.
func (p *prime) montgomery(x uint64) uint64 { return ring.MForm(x, p.Modulus, p.BRedConstant) }

func inverse(x, modulus uint64) uint64 {
	n := new(big.Int).SetUint64(x)
	return n.ModInverse(n, new(big.Int).SetUint64(modulus)).Uint64()
}

// lift returns x modulo q, for |x| < q, in constant time.
func lift(x int64, q uint64) uint64 { return uint64(x) + q&uint64(x>>63) }

// centre returns the number nearest zero that equals x modulo q, for x < q, in
// constant time.
func centre(x, q uint64) int64 { return int64(x - q&uint64(int64(q/2-x)>>63)) }

// wrap returns the number nearest zero that equals x modulo t.
func wrap(x int64) int64 { return x << (64 - plainBits) >> (64 - plainBits) }

// pack writes the numbers of x with p.bits each, least significant bit first.
func (p *prime) pack(out []byte, x *poly) {
	if p.bits == wideBits {
		for i := 0; i < degree; i += 2 { // two numbers fill 15 bytes
			o := (*[15]byte)(out[i/2*15:])
			binary.LittleEndian.PutUint64(o[0:], x[i])
			binary.LittleEndian.PutUint64(o[7:], x[i]>>56|x[i+1]<<4)
		}
		return
	}
	for i := 0; i < degree; i += 4 { // four numbers fill 23 bytes
		o, v := (*[23]byte)(out[i/4*23:]), (*[4]uint64)(x[i:])
		binary.LittleEndian.PutUint64(o[0:], v[0]|v[1]<<46)
		binary.LittleEndian.PutUint64(o[8:], v[1]>>18|v[2]<<28)
		binary.LittleEndian.PutUint64(o[15:], v[2]>>28|v[3]<<18)
	}
}

// unpack is the inverse of pack.
func (p *prime) unpack(x *poly, in []byte) error {
	var over uint64 // has its top bit set once a number is too large
	if p.bits == wideBits {
		const mask, top = 1<<wideBits - 1, widePrime - 1
		for i := 0; i < degree; i += 2 {
			c := (*[15]byte)(in[i/2*15:])
			v0, v1 := binary.LittleEndian.Uint64(c[0:])&mask, binary.LittleEndian.Uint64(c[7:])>>4
			x[i], x[i+1], over = v0, v1, over|(top-v0)|(top-v1)
		}
	} else {
		const mask, top = 1<<narrowBits - 1, narrowPrime - 1
		for i := 0; i < degree; i += 4 {
			c := (*[23]byte)(in[i/4*23:])
			v0, v1 := binary.LittleEndian.Uint64(c[0:])&mask, binary.LittleEndian.Uint64(c[5:])>>6&mask
			v2, v3 := binary.LittleEndian.Uint64(c[11:])>>4&mask, binary.LittleEndian.Uint64(c[15:])>>18
			x[i], x[i+1], x[i+2], x[i+3], over = v0, v1, v2, v3, over|(top-v0)|(top-v1)|(top-v2)|(top-v3)
		}
	}
	if int64(over) < 0 {
		return errCoefficient
	}
	return nil
}

// expand draws the values of a ciphertext's uniform half, which is public.
func (p *prime) expand(x *poly, stream *rand.ChaCha8) {
	q, mask := p.Modulus, uint64(1)<<p.bits-1
	for i := 0; i < degree; {
		if v := stream.Uint64() & mask; v < q {
			x[i] = v
			i++
		}
	}
}

// A sum is a sum of up to 2·maxAcross products of numbers below a prime.
type sum struct{ hi, lo uint64 }

func (s sum) plus(x, y uint64) sum {
	hi, lo := bits.Mul64(x, y)
	lo, carry := bits.Add64(s.lo, lo, 0)
	hi, _ = bits.Add64(s.hi, hi, carry)
	return sum{hi, lo}
}

// reduce returns s·2⁻⁶⁴ modulo q, as a number below 5q. qInverse is q⁻¹ modulo 2⁶⁴.
func (s sum) reduce(q, qInverse uint64) uint64 {
	h, _ := bits.Mul64(s.lo*qInverse, q)
	return s.hi - h + q
}

// A scratch is the working memory for one ciphertext.
type scratch struct {
	polys   [6]poly
	message [degree]int64
	coins   [errorCoins*degree/8 + 8]byte // with room to read a whole word at the end
	pad     pad
	results selection
	stream  rand.ChaCha8
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// each calls do for 0 to n−1 on up to so many cores, and returns any error.
func each(n, cores int, do func(i int, s *scratch) error) error {
	// Waking a core costs about as much as it saves on two ciphertexts.
	errs := make([]error, max(min(cores, runtime.GOMAXPROCS(0), (n+1)/2), 1))
	var next atomic.Int32
	work := func(core int) {
		s := scratches.Get().(*scratch)
		defer scratches.Put(s)
		for i := int(next.Add(1)) - 1; i < n && errs[core] == nil; i = int(next.Add(1)) - 1 {
			errs[core] = do(i, s)
		}
	}
	var others sync.WaitGroup
	for core := 1; core < len(errs); core++ {
		others.Go(func() { work(core) })
	}
	work(0)
	others.Wait()
	return cmp.Or(errs...)
}
