package remote

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/veriloop/veriloop/shared/bgv"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// A bgvCipher encrypts the gains too. Its key never leaves it, and so ends with
// the run.
type bgvCipher struct {
	key       *bgv.SecretKey
	encrypter *bgv.Encrypter
	stages    map[*law.Law]*hiddenStage
}

type hiddenStage struct {
	layout bgv.Layout
	limit  int64
	upload wire.Request
	sealed [][]byte     // the last request's ciphertexts, whose memory the next one takes
	opened [][]*big.Int // the last results, likewise
}

func newBGVCipher(l *law.Staged, columns int) (*bgvCipher, error) {
	c := &bgvCipher{key: bgv.GenerateKey(), stages: map[*law.Law]*hiddenStage{}}
	for _, stage := range l.Distinct() {
		gains := stage.Quantised()
		layout, err := bgv.Plan(len(gains), len(gains[0]), columns)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", stage.Name(), err)
		}
		s := &hiddenStage{layout: layout, limit: bgv.SignalLimit(gains), opened: zeros(columns, len(gains))}
		if s.limit == 0 {
			return nil, fmt.Errorf("the gains of %s leave no room for a signal under bgv: use a larger gain_delta", stage.Name())
		}
		sealed := c.key.EncryptGains(layout, gains)
		digest := bgv.Digest(sealed)
		s.upload = wire.Request{Scheme: wire.SchemeBGV, Digest: digest[:], Layout: wire.Layout(layout), Gains: sealed}
		c.stages[stage] = s
	}
	var period []bgv.Layout
	for _, stage := range l.Stages() {
		period = append(period, c.stages[stage].layout)
	}
	c.encrypter = c.key.NewEncrypter(period...)
	return c, nil
}

func (c *bgvCipher) limit(stage *law.Law) int64 { return c.stages[stage].limit }

func (c *bgvCipher) gains(stage *law.Law) *wire.Request { return &c.stages[stage].upload }

// prepare stocks pads only for a period to come. Those of the period under way cost
// no more when they are needed than now.
func (c *bgvCipher) prepare(ctx context.Context, periods int) {
	for more := periods > 1; more && ctx.Err() == nil; {
		more = c.encrypter.Prepare()
	}
}

func (c *bgvCipher) seal(stage *law.Law, columns [][]int64) wire.Request {
	s := c.stages[stage]
	s.sealed = c.encrypter.Encrypt(s.layout, columns, s.sealed)
	r := s.upload
	r.Gains, r.Columns = nil, [][][]byte{s.sealed}
	return r
}

func (c *bgvCipher) open(stage *law.Law, reply wire.Reply) ([][]*big.Int, error) {
	if len(reply.Columns) != 1 {
		return nil, errors.New("the reply has the wrong shape")
	}
	s := c.stages[stage]
	columns, err := c.key.Decrypt(s.layout, reply.Columns[0])
	if err != nil {
		return nil, err
	}
	for i, column := range columns {
		for row, z := range column {
			s.opened[i][row].SetInt64(z)
		}
	}
	return s.opened, nil
}

func zeros(columns, rows int) [][]*big.Int {
	all := make([]*big.Int, columns*rows)
	for i := range all {
		all[i] = new(big.Int)
	}
	return slices.Collect(slices.Chunk(all, rows))
}
