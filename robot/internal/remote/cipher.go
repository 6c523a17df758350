package remote

import (
	"context"
	"fmt"
	"math/big"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// A cipher is all that the checks know of encryption: columns of integers go into
// a request and come out of a reply. It serves one run.
type cipher interface {
	// limit is the largest size of a quantised signal that the stage can take.
	limit(stage *law.Law) int64
	// gains returns the request that brings the cloud the stage's matrix, or nil
	// if the cloud knows it by name.
	gains(stage *law.Law) *wire.Request
	// prepare does ahead of time what it can for that many periods.
	prepare(ctx context.Context, periods int)
	// seal returns a request without its header, valid until the next call.
	seal(stage *law.Law, columns [][]int64) wire.Request
	// open returns an error only for a reply that no honest cloud sends. The results
	// are valid until the next call.
	open(stage *law.Law, reply wire.Reply) ([][]*big.Int, error)
}

// newCipher returns the cipher of the configuration's scheme.
func newCipher(c Config) (cipher, error) {
	switch c.Scheme {
	case "", wire.SchemePaillier:
		return newPaillierCipher(c.Key, c.Law, c.Columns)
	case wire.SchemeBGV:
		return newBGVCipher(c.Law, c.Columns)
	}
	return nil, fmt.Errorf("the scheme is %s or %s, not %q", wire.SchemePaillier, wire.SchemeBGV, c.Scheme)
}

// CheckLimit returns an error that names the first signal past the limit.
func CheckLimit(stage *law.Law, column []int64, limit int64) error {
	for i, v := range column {
		if max(v, -v) > limit {
			delta, _ := stage.Deltas()
			return fmt.Errorf("signal %s: %.6g is past ±%.6g, the limit at which the scheme still holds this law's results; a larger delta or gain_delta raises it",
				stage.SignalName(i), float64(v)*delta, float64(limit)*delta)
		}
	}
	return nil
}
