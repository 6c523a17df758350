package robot

import (
	"context"
	"math/big"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// A cipher is all that the loop knows of encryption: columns of integers go into
// a request and come out of a reply. It serves one run.
type cipher interface {
	// prepare does ahead of time what it can for that many periods.
	prepare(ctx context.Context, periods int)
	seal(stage *law.Law, h wire.Header, columns [][]int64) []byte
	// open returns an error only for a reply that no honest cloud sends.
	open(stage *law.Law, reply wire.Reply) ([][]*big.Int, error)
}

// newCipher returns the cipher of the configuration's scheme.
func newCipher(c Config) (cipher, error) {
	return newPaillierCipher(c.Key, c.Staged, c.Checks.Decoys+1)
}
