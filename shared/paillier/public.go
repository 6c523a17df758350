// Package paillier is the Paillier cryptosystem with g = n+1, tuned for control
// loops: many small signed numbers under one key.
//
// The key's owner starts with [GenerateKey] or [ParseKey], encrypts with an
// [Encrypter] and decrypts with [PrivateKey.DecryptSmall]. Anyone else needs
// only [ParsePublicKey] and a [Matrix]. Ciphertexts are big-endian, exactly
// twice as long as n, and never trusted. A negative m travels as n − |m|.
//
// Exponentiations and table look-ups that depend on a secret take constant
// time; docs/cryptography.md lists what does not. The code is unaudited.
package paillier

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"math/big"

	"github.com/veriloop/veriloop/shared/paillier/internal/ring"
)

// The limits on the length of n.
const (
	MinBits = 1024
	MaxBits = 4096
)

// errCiphertext is wrapped by errors about bytes that encrypt nothing under the
// key.
var errCiphertext = errors.New("invalid ciphertext")

var (
	errNotUnit = fmt.Errorf("%w: it shares a factor with n", errCiphertext)
	one        = big.NewInt(1)
)

// Kernel names the arithmetic chosen for this CPU: "avx512-ifma" or "portable".
func Kernel() string { return ring.Kernel() }

// A PublicKey is the modulus n.
type PublicKey struct {
	n, n2 *big.Int
	limit []byte // n², as long as a ciphertext
}

// ParsePublicKey reads a big-endian modulus.
func ParsePublicKey(n []byte) (*PublicKey, error) {
	if len(n) > 0 && n[0] == 0 {
		return nil, errors.New("the modulus starts with a zero byte")
	}
	if len(n) > MaxBits/8 {
		return nil, fmt.Errorf("the modulus has more than %d bits", MaxBits)
	}
	k := &PublicKey{n: new(big.Int).SetBytes(n)}
	if err := checkBits(k.Bits()); err != nil {
		return nil, err
	}
	if k.n.Bit(0) == 0 {
		return nil, errors.New("the modulus is even")
	}
	k.n2 = new(big.Int).Mul(k.n, k.n)
	k.limit = k.n2.FillBytes(make([]byte, 2*len(n)))
	return k, nil
}

func checkBits(bits int) error {
	if bits < MinBits || bits > MaxBits {
		return fmt.Errorf("a key has %d to %d bits, not %d", MinBits, MaxBits, bits)
	}
	return nil
}

// Bytes returns n, big-endian.
func (k *PublicKey) Bytes() []byte { return k.n.Bytes() }

// Bits returns the length of n.
func (k *PublicKey) Bits() int { return k.n.BitLen() }

// Encrypt is textbook encryption: slow, and not constant-time.
func (k *PublicKey) Encrypt(m *big.Int) []byte {
	r := randomBelow(k.n)
	return k.Shift(k.encode(r.Exp(r, k.n, k.n2)), m)
}

// Add returns a ciphertext of the sum of a's and b's plaintexts.
func (k *PublicKey) Add(a, b []byte) []byte {
	x := new(big.Int).SetBytes(a)
	return k.encode(x.Mul(x, new(big.Int).SetBytes(b)))
}

// Shift returns a ciphertext of c's plaintext plus the public number m.
func (k *PublicKey) Shift(c []byte, m *big.Int) []byte {
	g := new(big.Int).Mul(m, k.n)
	return k.Add(c, k.encode(g.Add(g, one)))
}

// Scale returns a ciphertext of c's plaintext times the public number m. If c is
// invalid, so is the result.
func (k *PublicKey) Scale(c []byte, m *big.Int) []byte {
	x := new(big.Int).Exp(new(big.Int).SetBytes(c), m, k.n2)
	if x == nil {
		x = new(big.Int)
	}
	return k.encode(x)
}

func (k *PublicKey) encode(c *big.Int) []byte {
	return c.Mod(c, k.n2).FillBytes(make([]byte, len(k.limit)))
}

// check makes the tests of validity that need no arithmetic.
func (k *PublicKey) check(cs [][]byte) error {
	for _, c := range cs {
		if len(c) != len(k.limit) {
			return fmt.Errorf("%w: it has %d bytes, not %d", errCiphertext, len(c), len(k.limit))
		}
		if bytes.Compare(c, k.limit) >= 0 {
			return fmt.Errorf("%w: it is not below n²", errCiphertext)
		}
	}
	return nil
}

// randomBits returns a uniform number below 2^bits, big-endian.
func randomBits(bits int) []byte {
	b := make([]byte, (bits+7)/8)
	rand.Read(b)
	b[0] &= 0xff >> (8*len(b) - bits)
	return b
}

// randomBelow returns a number in [0, n), with a bias below 2⁻¹²⁸.
func randomBelow(n *big.Int) *big.Int {
	x := new(big.Int).SetBytes(randomBits(n.BitLen() + 128))
	return x.Mod(x, n)
}
