package site

import (
	"context"
	"fmt"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/shared/paillier"
)

// LoadKey reads a key file.
func LoadKey(path string) (*paillier.PrivateKey, error) {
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
func GenerateKey(ctx context.Context, bits int) (*paillier.PrivateKey, error) {
	var key *paillier.PrivateKey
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
