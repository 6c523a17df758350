package bgv

import (
	crand "crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// maxKeyWeight bounds 1 + ‖s‖² + ‖s²‖², by which a key multiplies the
// variance of a reply's rounding. The mean is 0.59 of it.
const maxKeyWeight = 3 << 23

// A SecretKey encrypts and decrypts for one run. It cannot be stored, on
// purpose. It is safe for concurrent use.
type SecretKey struct {
	s      [2]poly // values modulo each prime, in Montgomery form
	square poly    // of s², likewise, modulo the wide prime
}

// GenerateKey returns a key with coefficients uniform in −1, 0 and 1.
func GenerateKey() *SecretKey { return generateKey(drawTernary) }

// generateKey draws again until the key is light enough for the bound on noise.
func generateKey(draw func() *[degree]int64) *SecretKey {
	for {
		if k, weight := newKey(draw()); weight <= maxKeyWeight {
			return k
		}
	}
}

// drawTernary takes constant time, and is within 2⁻⁶⁴ of uniform in each place.
func drawTernary() *[degree]int64 {
	coins, s := make([]byte, 8*degree), new([degree]int64)
	crand.Read(coins)
	for i := range s {
		third, _ := bits.Mul64(binary.LittleEndian.Uint64(coins[8*i:]), 3)
		s[i] = int64(third) - 1
	}
	return s
}

func newKey(s *[degree]int64) (k *SecretKey, weight int64) {
	k = new(SecretKey)
	for i, p := range primes() {
		p.transform(&k.s[i], s)
		p.MForm(k.s[i][:], k.s[i][:])
	}
	p, square := primes()[wide], new(poly)
	p.MulCoeffsMontgomery(k.s[wide][:], k.s[wide][:], k.square[:])
	p.IMForm(k.square[:], square[:])
	p.INTT(square[:], square[:])
	for i, x := range square {
		c := centre(x, widePrime)
		weight += s[i]*s[i] + c*c
	}
	return k, weight + 1
}

// transform sets x to the values of m, whose coefficients are smaller than p.
func (p *prime) transform(x *poly, m *[degree]int64) {
	for i, c := range m {
		x[i] = lift(c, p.Modulus)
	}
	p.NTT(x[:], x[:])
}

// Decrypt returns the results of each column. An error says only that the reply
// is malformed: a well-formed forgery decrypts to wrong results.
func (k *SecretKey) Decrypt(l Layout, reply [][]byte) ([][]int64, error) {
	if err := l.checkReply(reply); err != nil {
		return nil, err
	}
	results := slices.Collect(slices.Chunk(make([]int64, l.Columns*l.Rows), l.Rows))
	p := primes()[wide]
	err := each(len(reply), math.MaxInt, func(i int, s *scratch) error {
		d1, d2, d0 := &s.polys[0], &s.polys[1], reply[i][2*wideBytes:]
		if err := errors.Join(p.unpack(d1, reply[i]), p.unpack(d2, reply[i][wideBytes:])); err != nil {
			return errCoefficient
		}
		for j := range d1 {
			d1[j] = sum{}.plus(d1[j], k.s[wide][j]).plus(d2[j], k.square[j]).reduce(widePrime, p.MRedConstant)
		}
		l.selectResults(&s.results, i)
		p.inverseAt(d1, &s.results)
		columns, rows := l.output(i)
		for n, place := range s.results.places {
			constant := binary.LittleEndian.Uint64(d0[8*n:])
			if constant >= widePrime {
				return errCoefficient
			}
			x := centre(p.reduce(constant+switching().perDegree.times(d1[place], widePrime)), widePrime)
			// Dropping the narrow prime divided the plaintext by it.
			results[columns.first+n/rows.count][rows.first+n%rows.count] = wrap(x * narrowPrime)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return results, nil
}

func (l Layout) checkReply(reply [][]byte) error {
	if len(reply) != l.outputs() {
		return fmt.Errorf("the reply has %d ciphertexts, not %d", len(reply), l.outputs())
	}
	for i, c := range reply {
		if len(c) != l.outputBytes(i) {
			return fmt.Errorf("a ciphertext of the reply has %d bytes, not %d", len(c), l.outputBytes(i))
		}
	}
	return nil
}
