package inspect

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/big"
	"strings"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/paillier"
	"github.com/veriloop/veriloop/shared/wire"
)

// maxPlainBits is above any true signal or result; another key gives more.
const maxPlainBits = 256

// A Printer writes Views for their owner's eyes.
type Printer struct {
	Out  io.Writer
	JSON bool
	Key  *paillier.PrivateKey // decrypts, if set
	Law  *law.Staged          // turns decrypted integers into signals, if set
	Team *Team                // opens its shares and replies, if set
}

// Print writes a line of JSON, or a few lines of text.
func (p Printer) Print(ctx context.Context, v View) error {
	plain, unmasked := p.decrypt(ctx, v), p.Team.open(v)
	if p.JSON {
		return json.NewEncoder(p.Out).Encode(struct {
			View
			Plain  [][]*json.Number `json:"plain,omitempty"`
			Opened *opened          `json:"opened,omitempty"`
		}{v, plain, unmasked})
	}
	var b strings.Builder
	b.WriteString(v.headline())
	if unmasked != nil {
		b.WriteString("\n  " + unmasked.describe(v.Channel))
		v.Heads = nil
	}
	for i, heads := range v.Heads {
		fmt.Fprintf(&b, "\n  %s:", columnName(v.Scheme, i))
		for j, head := range heads {
			if plain != nil && plain[i][j] != nil {
				b.WriteString(" " + plain[i][j].String())
			} else {
				fmt.Fprintf(&b, " %.8s…", head)
			}
		}
	}
	_, err := fmt.Fprintln(p.Out, b.String())
	return err
}

func columnName(scheme string, i int) string {
	switch {
	case scheme == wire.SchemeBGV:
		return "ciphertexts"
	case scheme == wire.SchemeMasks && i < 2:
		return []string{"masked values", "tags"}[i]
	}
	return fmt.Sprint("column ", i+1)
}

// decrypt leaves nil where a ciphertext is not one of a small number under Key.
func (p Printer) decrypt(ctx context.Context, v View) [][]*json.Number {
	if p.Key == nil || v.ciphertexts == nil || (v.n != nil && !bytes.Equal(v.n, p.Key.Public().Bytes())) {
		return nil
	}
	plain := make([][]*json.Number, len(v.ciphertexts))
	for i, column := range v.ciphertexts {
		plain[i] = make([]*json.Number, len(column))
		for j, c := range column {
			if ctx.Err() != nil { // the largest message takes many seconds
				break
			}
			if m, err := p.Key.Decrypt(c); err == nil && m.BitLen() <= maxPlainBits {
				plain[i][j] = new(p.format(v, m))
			}
		}
	}
	return plain
}

func (p Printer) format(v View, m *big.Int) json.Number {
	if p.Law == nil {
		return json.Number(m.String())
	}
	stages := p.Law.Stages()
	unit, gainDelta := stages[*v.K%uint64(len(stages))].Deltas()
	if v.Channel == wire.Replies {
		unit *= gainDelta
	}
	x, _ := m.Float64()
	return number(x * unit)
}
