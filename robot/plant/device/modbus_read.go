package device

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/robot/plant/internal/modbus"
)

func (b *modbusBus) read(ctx context.Context, signals []signal) []reading {
	readings := make([]reading, len(signals))
	silent := map[uint8]error{} // so that a dead unit costs one timeout
	for _, group := range b.plan(signals) {
		var words []uint16
		err := silent[group.unit]
		if err == nil {
			words, err = b.readSpan(ctx, group.span)
		}
		if errors.Is(err, ErrRefused) && b.separateExponents(signals, group) {
			return b.read(ctx, signals)
		}
		if !answered(err) {
			silent[group.unit] = err
		}
		for _, i := range group.members {
			switch s := signals[i]; {
			case err != nil:
				readings[i].err = err
			case s.Exponent == nil:
				readings[i] = s.readingIn(group.span, words)
			case b.reach(s) != s.span():
				readings[i] = s.readingIn(group.span, words)
				readings[i].exponent, readings[i].err = powerIn(s.exponent().readingIn(group.span, words))
			default:
				readings[i] = b.readBetweenExponents(ctx, s)
			}
		}
	}
	return readings
}

// plan returns the requests for a reading. That of the manual flag comes last: if the
// flag is set, the operator had the machine for all that was read before.
func (b *modbusBus) plan(signals []signal) []block {
	spans := make([]span, len(signals))
	for i, s := range signals {
		spans[i] = b.reach(s)
	}
	groups := blocks(spans)
	flag := slices.IndexFunc(signals, func(s signal) bool { return s.role == manual })
	if i := slices.IndexFunc(groups, func(g block) bool { return slices.Contains(g.members, flag) }); i >= 0 {
		return slices.Concat(groups[:i], groups[i+1:], groups[i:i+1])
	}
	return groups
}

// reach returns what to read for s. An exponent may change at any moment, so one
// request covers it, the value and all between them, if the device allows that.
func (b *modbusBus) reach(s signal) span {
	if s.Exponent != nil && !b.separate[s.span()] {
		if both, fits := s.span().join(s.exponent().span()); fits {
			return both
		}
	}
	return s.span()
}

// separateExponents gives up reading a block's values with their exponents. It reports
// whether there were any.
func (b *modbusBus) separateExponents(signals []signal, group block) (changed bool) {
	for _, i := range group.members {
		if s := signals[i]; b.reach(s) != s.span() {
			b.separate[s.span()], changed = true, true
		}
	}
	return changed
}

// readBetweenExponents is for a value that cannot share a request with its exponent.
func (b *modbusBus) readBetweenExponents(ctx context.Context, s signal) reading {
	var readings []reading
	for _, part := range []signal{s.exponent(), s, s.exponent()} {
		words, err := b.readSpan(ctx, part.span())
		if err != nil {
			return reading{err: fmt.Errorf("reading %v: %w", part.Point, err)}
		}
		readings = append(readings, part.readingIn(part.span(), words))
	}
	before, r, after := readings[0], readings[1], readings[2]
	r.exponent, r.err = powerIn(after)
	if before.raw != after.raw {
		r.err = fmt.Errorf("while its exponent changes, the value is %w", errNoNumber)
	}
	return r
}

// readingIn takes the point's own from the words of a span.
func (p Point) readingIn(at span, words []uint16) reading {
	own := at.part(p.span(), words)
	return reading{raw: p.decode(own), words: own}
}

var readFunctions = map[Table]modbus.Function{Coil: modbus.ReadCoils, Discrete: modbus.ReadDiscrete, Holding: modbus.ReadHolding, Input: modbus.ReadInput}

func (b *modbusBus) readSpan(ctx context.Context, at span) ([]uint16, error) {
	return b.request(ctx, readFunctions[at.table], at, nil)
}
