package device

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/robot/plant/internal/modbus"
)

// A writeMethod is how a block is written. Many devices have only one of the two ways.
type writeMethod struct {
	single  bool // a request for each register or coil, rather than one for all
	settled bool // it is given, or has worked, or is the only one
}

// write goes on after a failure, since each input that arrives may matter.
func (b *modbusBus) write(ctx context.Context, points []Point, raw []float64) []error {
	spans := make([]span, len(points))
	for i, p := range points {
		spans[i] = p.span()
	}
	errs := make([]error, len(points))
	silent := map[uint8]error{}
	for _, group := range blocks(spans) {
		words := make([]uint16, group.size())
		for _, i := range group.members {
			copy(group.part(spans[i], words), points[i].encode(raw[i]))
		}
		err := silent[group.unit]
		if err == nil {
			err = b.writeBlock(ctx, group, words)
		}
		if !answered(err) {
			silent[group.unit] = err
		}
		for _, i := range group.members {
			if err != nil {
				errs[i] = fmt.Errorf("writing %v: %w", points[i], err)
			}
		}
	}
	return errs
}

func (b *modbusBus) method(group block) *writeMethod {
	if b.methods[group.span] == nil {
		// A value in several registers is wrong between their writes, so only the user may ask for that.
		tears := len(group.members) < group.size()
		b.methods[group.span] = &writeMethod{
			single:  b.config.Write == Single || (b.config.Write == "" && group.size() == 1),
			settled: b.config.Write != "" || tears,
		}
	}
	return b.methods[group.span]
}

// writeBlock finds out which method the device takes. After a refusal it tries the
// other at once. After any other failure the write may have acted, so that waits for the next.
func (b *modbusBus) writeBlock(ctx context.Context, group block, words []uint16) error {
	m := b.method(group)
	err := b.writeBy(ctx, m.single, group.span, words)
	said, isException := errors.AsType[exception](err)
	busy := slices.Contains([]modbus.Exception{modbus.Acknowledge, modbus.Busy}, said.Exception)
	switch {
	case m.settled || busy:
	case errors.Is(err, ErrRefused):
		other := b.writeBy(ctx, !m.single, group.span, words)
		if other == nil {
			m.single = !m.single
		}
		if !errors.Is(other, ErrRefused) || said.Exception == modbus.IllegalFunction {
			err = other
		}
	case isException || errors.Is(err, modbus.ErrNoAnswer):
		m.single = !m.single
	}
	m.settled = m.settled || err == nil
	if said.Exception == modbus.IllegalFunction && errors.Is(err, ErrRefused) && b.config.Write == "" {
		return fmt.Errorf("%w; try write: single", err)
	}
	return err
}

func (b *modbusBus) writeBy(ctx context.Context, single bool, at span, words []uint16) error {
	one, all := modbus.WriteRegister, modbus.WriteRegisters
	if at.table == Coil {
		one, all = modbus.WriteCoil, modbus.WriteCoils
	}
	if !single {
		_, err := b.request(ctx, all, at, words)
		return err
	}
	var refusal error
	for i := range words {
		_, err := b.request(ctx, one, span{at.unit, at.table, at.start + i, at.start + i + 1}, words[i:i+1])
		if !answered(err) {
			return err
		}
		if refusal == nil {
			refusal = err
		}
	}
	return refusal
}
