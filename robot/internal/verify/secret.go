package verify

import (
	crand "crypto/rand"
	"encoding/binary"
	"math/big"
	"math/rand/v2"
)

// secret draws unbiased integers, with every bit taken from crypto/rand.
var secret = rand.New(cryptoSource{})

type cryptoSource struct{}

func (cryptoSource) Uint64() uint64 {
	var b [8]byte
	crand.Read(b[:])
	return binary.LittleEndian.Uint64(b[:])
}

func secretBelow(n *big.Int) *big.Int {
	x, err := crand.Int(crand.Reader, n)
	if err != nil {
		panic("verify: no randomness: " + err.Error())
	}
	return x
}
