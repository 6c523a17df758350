package robot

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/veriloop/veriloop/robot/internal/remote"
	"github.com/veriloop/veriloop/robot/internal/verify"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

const (
	defaultPoolSize = 64
	maxPoolSize     = 4096
)

// Checks chooses how replies are verified. The zero value uses the fingerprint
// alone; scenario files add one decoy by default.
type Checks struct {
	// Decoys is the number of columns with known results in each request.
	Decoys int
	// Pool lists the decoys, each [xc; r; y]. If it is empty, the pool is
	// secret and random.
	Pool [][]float64
	// PoolSize is the size of the secret pool. The default is 64, or the number
	// of signals if that is more.
	PoolSize int
	// NoFingerprint leaves only the decoys, which a cheat can pass by luck.
	NoFingerprint bool
	// Off applies whatever comes back, to show what an attack would do. It goes
	// with NoFingerprint and no decoys, and only with a Simulated plant.
	Off bool
}

// Review returns an error if the checks cannot work for l, and otherwise a
// warning for each weakness.
func (c Checks) Review(l *law.Law) (warnings []string, err error) {
	pool, err := c.encodePool(l)
	if err != nil {
		return nil, err
	}
	if c.Off {
		return []string{"nothing is verified: the plant gets whatever the cloud sends"}, nil
	}
	if c.NoFingerprint {
		warnings = append(warnings, fmt.Sprintf(
			"verification is weak: without the fingerprint, a cloud that guesses the real column passes 1 step in %d, and some attacks pass always", c.Decoys+1))
	}
	signals := l.Shape().Signals()
	rank := min(c.poolSize(l), signals)
	if pool != nil {
		rank = verify.Rank(pool)
	}
	if c.Decoys > 0 && rank < signals {
		warning := fmt.Sprintf("the decoy pool spans only %d of the %d dimensions of [xc; r; y]: "+
			"the decoys cannot see a change to the law that acts on the other %d, such as the nullspace attack", rank, signals, signals-rank)
		if !c.NoFingerprint {
			warning += "; the fingerprint still does"
		}
		warnings = append(warnings, warning)
	}
	return warnings, nil
}

func (c Checks) poolSize(l *law.Law) int {
	if c.PoolSize > 0 {
		return c.PoolSize
	}
	return max(defaultPoolSize, l.Shape().Signals())
}

func (c Checks) validate() error {
	switch {
	case c.Decoys < 0 || c.Decoys >= wire.MaxColumns:
		return fmt.Errorf("decoys must be from 0 to %d, not %d", wire.MaxColumns-1, c.Decoys)
	case c.Off && (c.Decoys > 0 || !c.NoFingerprint):
		return errors.New("checks that are off have no decoys and no fingerprint")
	case c.Decoys == 0 && c.NoFingerprint && !c.Off:
		return errors.New("with no decoys and no fingerprint, nothing would be verified")
	case c.PoolSize < 0 || max(c.PoolSize, len(c.Pool)) > maxPoolSize:
		return fmt.Errorf("a pool has 1 to %d columns", maxPoolSize)
	}
	return nil
}

// encodePool validates c, and quantises its pool if it lists one.
func (c Checks) encodePool(l *law.Law) ([][]int64, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	s := l.Shape()
	var pool [][]int64
	for i, d := range c.Pool {
		if len(d) != s.Signals() {
			return nil, fmt.Errorf("decoy %d has %d values, but the law takes %d", i+1, len(d), s.Signals())
		}
		y := s.States + s.References
		v, err := l.Encode(d[:s.States], d[s.States:y], d[y:])
		if err != nil {
			return nil, fmt.Errorf("decoy %d: %w", i+1, err)
		}
		pool = append(pool, v)
	}
	return pool, nil
}

// verifier keeps every decoy within the limit of a signal.
func (c Checks) verifier(l *law.Law, limit int64, secret *rand.Rand) (*verify.Verifier, error) {
	pool, err := c.encodePool(l)
	if err != nil {
		return nil, err
	}
	for i, column := range pool {
		if err := remote.CheckLimit(l, column, limit); err != nil {
			return nil, fmt.Errorf("decoy %d: %w", i+1, err)
		}
	}
	if pool == nil && c.Decoys > 0 {
		pool = verify.SecretPool(secret, c.poolSize(l), l.Shape().Signals(), limit)
	}
	return verify.New(l, pool, c.Decoys, !c.NoFingerprint, secret), nil
}
