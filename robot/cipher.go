package robot

import (
	"context"
	"errors"
	"math/big"
	"slices"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// A cipher is all that the loop knows of encryption: columns of integers go into
// a request and come out of a reply.
type cipher struct {
	key       *paillier.PrivateKey
	encrypter *paillier.Encrypter
	law       string
	shape     law.Shape
	columns   int
	bits      int // bounds a true result
}

func newCipher(key *paillier.PrivateKey, l *law.Law, columns int) *cipher {
	return &cipher{
		key: key, encrypter: paillier.NewEncrypter(key),
		law: l.Name(), shape: l.Shape(), columns: columns, bits: l.ResultBits(),
	}
}

// prepare does ahead of time what it can for that many requests.
func (c *cipher) prepare(ctx context.Context, requests int) {
	for ctx.Err() == nil && c.encrypter.Ready() < requests*c.columns*c.shape.Signals() {
		c.encrypter.Prepare()
	}
}

func (c *cipher) seal(h wire.Header, columns [][]int64) []byte {
	r := wire.Request{Header: h, Scheme: wire.SchemePaillier, Law: c.law, N: c.key.Public().Bytes()}
	for _, column := range columns {
		sealed := make([][]byte, len(column))
		for i, m := range column {
			sealed[i] = c.encrypter.Encrypt(m)
		}
		r.Columns = append(r.Columns, sealed)
	}
	return r.Marshal()
}

func (c *cipher) open(columns [][][]byte) ([][]*big.Int, error) {
	rows := c.shape.Results()
	if len(columns) != c.columns || slices.ContainsFunc(columns, func(column [][]byte) bool { return len(column) != rows }) {
		return nil, errors.New("the reply has the wrong shape")
	}
	results, err := c.key.DecryptSmall(slices.Concat(columns...), c.bits)
	if errors.Is(err, paillier.ErrRange) {
		return nil, errors.New("range check failed")
	}
	if err != nil {
		return nil, err
	}
	return slices.Collect(slices.Chunk(results, rows)), nil
}
