package paillier

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"sync"
)

// maxImbalance is how many bits longer one prime may be than the other.
const maxImbalance = 64

// A PrivateKey is the two primes. It is safe for concurrent use.
type PrivateKey struct {
	public    *PublicKey
	primes    [2]*big.Int
	decrypter func() *decrypter
	padSource func() *padSource
}

// GenerateKey returns a key whose modulus has exactly the given length. As
// Damgård, Jurik and Nielsen ask, p ≡ q ≡ 3 (mod 4) and gcd(p−1, q−1) = 2.
func GenerateKey(bits int) (*PrivateKey, error) {
	if err := checkBits(bits); err != nil {
		return nil, err
	}
	p := randomPrime((bits+1)/2, func(*big.Int) bool { return true })
	halfP := new(big.Int).Rsh(p, 1)
	q := randomPrime(bits/2, func(q *big.Int) bool {
		half := new(big.Int).Rsh(q, 1)
		return half.GCD(nil, nil, half, halfP).Cmp(one) == 0
	})
	return newKey(p, q)
}

// smallPrimes is the product of the odd primes below 4096. One gcd with it
// discards most candidates for less than an exponentiation costs.
var smallPrimes = sync.OnceValue(func() *big.Int {
	product, composite := big.NewInt(1), make([]bool, 4096)
	for p := 3; p < len(composite); p += 2 {
		if !composite[p] {
			product.Mul(product, big.NewInt(int64(p)))
			for i := p * p; i < len(composite); i += p {
				composite[i] = true
			}
		}
	}
	return product
})

func randomPrime(bits int, suits func(*big.Int) bool) *big.Int {
	for {
		p := new(big.Int).SetBytes(randomBits(bits))
		for _, bit := range []int{0, 1, bits - 2, bits - 1} {
			p.SetBit(p, bit, 1)
		}
		if new(big.Int).GCD(nil, nil, p, smallPrimes()).Cmp(one) == 0 && suits(p) && p.ProbablyPrime(8) {
			return p
		}
	}
}

func newKey(p, q *big.Int) (*PrivateKey, error) {
	public, err := ParsePublicKey(new(big.Int).Mul(p, q).Bytes())
	if err != nil {
		return nil, err
	}
	if d := p.BitLen() - q.BitLen(); max(d, -d) > maxImbalance {
		return nil, fmt.Errorf("p has %d bits and q has %d: they must be of about the same length", p.BitLen(), q.BitLen())
	}
	// Fermat's method factors n when the primes are close.
	if new(big.Int).Sub(p, q).BitLen() <= public.Bits()/2-100 {
		return nil, errors.New("p and q are equal or too close")
	}
	phi := new(big.Int).Mul(new(big.Int).Sub(p, one), new(big.Int).Sub(q, one))
	if phi.GCD(nil, nil, phi, public.n).Cmp(one) != 0 {
		return nil, errors.New("n shares a factor with (p−1)(q−1)")
	}
	k := &PrivateKey{public: public, primes: [2]*big.Int{p, q}}
	k.decrypter = sync.OnceValue(func() *decrypter { return newDecrypter(k) })
	k.padSource = sync.OnceValue(func() *padSource { return newPadSource(k) })
	return k, nil
}

// Public returns the public half of the key.
func (k *PrivateKey) Public() *PublicKey { return k.public }

type keyFile struct {
	Version int    `json:"version"`
	Scheme  string `json:"scheme"`
	P       string `json:"p"`
	Q       string `json:"q"`
}

// Marshal returns the contents of a key file.
func (k *PrivateKey) Marshal() []byte {
	return fmt.Appendf(nil, `{"version":1,"scheme":"paillier","p":"%x","q":"%x"}`+"\n", k.primes[0], k.primes[1])
}

// ParseKey reads a key file. Its errors quote no part of the primes.
func ParseKey(data []byte) (*PrivateKey, error) {
	var f keyFile
	if err := json.Unmarshal(data, &f); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
			return nil, fmt.Errorf("%q must be of type %s", wrong.Field, wrong.Type)
		}
		return nil, errors.New("not a key file: it is not a JSON object")
	}
	if f.Version != 1 {
		return nil, fmt.Errorf("key file version %d is not supported: this release reads version 1", f.Version)
	}
	if f.Scheme != "paillier" {
		return nil, fmt.Errorf("the scheme is %.20q, not \"paillier\"", f.Scheme)
	}
	p, err := parsePrime("p", f.P)
	if err != nil {
		return nil, err
	}
	q, err := parsePrime("q", f.Q)
	if err != nil {
		return nil, err
	}
	return newKey(p, q)
}

func parsePrime(name, text string) (*big.Int, error) {
	text = strings.TrimPrefix(text, "0x")
	if text == "" {
		return nil, fmt.Errorf("%s is missing", name)
	}
	if len(text) > (MaxBits/2+maxImbalance)/4 {
		return nil, fmt.Errorf("%s is too long: a key has at most %d bits", name, MaxBits)
	}
	p, ok := new(big.Int).SetString(text, 16)
	if !ok {
		return nil, fmt.Errorf("%s is not hexadecimal", name)
	}
	if !p.ProbablyPrime(1) {
		return nil, fmt.Errorf("%s is not prime", name)
	}
	return p, nil
}
