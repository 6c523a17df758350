package remote

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/veriloop/veriloop/shared/fixed"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// A paillierCipher encrypts each entry by itself, for a cloud that knows the gains.
type paillierCipher struct {
	key       *paillier.PrivateKey
	encrypter *paillier.Encrypter
	columns   int
	pads      int              // a period uses so many
	bits      map[*law.Law]int // bounds a stage's true results
	digests   map[*law.Law][]byte
}

func newPaillierCipher(key *paillier.PrivateKey, l *law.Staged, columns int) (*paillierCipher, error) {
	if key == nil {
		return nil, errors.New("a robot needs a key")
	}
	c := &paillierCipher{key: key, columns: columns, bits: map[*law.Law]int{}, digests: map[*law.Law][]byte{}}
	for _, stage := range l.Distinct() {
		shape := stage.Shape()
		rows := max(shape.Signals(), shape.Results())
		if rows > wire.MaxRows {
			return nil, fmt.Errorf("%s maps %d signals to %d results, and under Paillier the limit for each is %d", stage.Name(), shape.Signals(), shape.Results(), wire.MaxRows)
		}
		if err := wire.CheckSize(columns, rows, key.Public().Bits()); err != nil {
			return nil, err
		}
		c.bits[stage], c.digests[stage] = stage.ResultBits(), wire.LawDigest(stage.Quantised())
	}
	for _, stage := range l.Stages() {
		c.pads += columns * stage.Shape().Signals()
	}
	c.encrypter = paillier.NewEncrypter(key)
	return c, nil
}

func (*paillierCipher) limit(*law.Law) int64 { return 1<<fixed.Bits - 1 }

func (*paillierCipher) gains(*law.Law) *wire.Request { return nil }

func (c *paillierCipher) prepare(ctx context.Context, periods int) {
	for ctx.Err() == nil && c.encrypter.Ready() < periods*c.pads {
		c.encrypter.Prepare()
	}
}

func (c *paillierCipher) seal(stage *law.Law, columns [][]int64) wire.Request {
	r := wire.Request{Scheme: wire.SchemePaillier, Law: stage.Name(), Digest: c.digests[stage], N: c.key.Public().Bytes()}
	for _, column := range columns {
		sealed := make([][]byte, len(column))
		for i, m := range column {
			sealed[i] = c.encrypter.Encrypt(m)
		}
		r.Columns = append(r.Columns, sealed)
	}
	return r
}

func (c *paillierCipher) open(stage *law.Law, reply wire.Reply) ([][]*big.Int, error) {
	columns, rows := reply.Columns, stage.Shape().Results()
	if len(columns) != c.columns || slices.ContainsFunc(columns, func(column [][]byte) bool { return len(column) != rows }) {
		return nil, errors.New("the reply has the wrong shape")
	}
	results, err := c.key.DecryptSmall(slices.Concat(columns...), c.bits[stage])
	if errors.Is(err, paillier.ErrRange) {
		return nil, errors.New("range check failed")
	}
	if err != nil {
		return nil, err
	}
	return slices.Collect(slices.Chunk(results, rows)), nil
}
