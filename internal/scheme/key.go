package scheme

import (
	"context"
	"fmt"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/shared/paillier"
)

// A Key may be stored, and may serve many runs, but only with one cloud.
type Key = paillier.PrivateKey

// The lengths of a Key.
const (
	MinKeyBits     = paillier.MinBits
	MaxKeyBits     = paillier.MaxBits
	DefaultKeyBits = 2048
)

// NewKey returns a fresh key, or nil if the scheme needs none.
func (s Scheme) NewKey(ctx context.Context) (*Key, error) {
	if s.KeyBits == 0 {
		return nil, nil
	}
	return GenerateKey(ctx, s.KeyBits)
}

// Warm builds a key's tables, which its first run would otherwise spend time on.
func Warm(key *Key) {
	if key != nil {
		paillier.NewEncrypter(key)
	}
}

// LoadKey reads a key file.
func LoadKey(path string) (*Key, error) {
	data, err := text.Read(path, 64<<10)
	if err != nil {
		return nil, err
	}
	key, err := paillier.ParseKey([]byte(data))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

// GenerateKey is paillier.GenerateKey, but returns when ctx ends: a long key can
// take a small computer many seconds.
func GenerateKey(ctx context.Context, bits int) (*Key, error) {
	var key *Key
	done := make(chan error, 1)
	go func() {
		var err error
		key, err = paillier.GenerateKey(bits)
		done <- err
	}()
	select {
	case err := <-done:
		return key, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
