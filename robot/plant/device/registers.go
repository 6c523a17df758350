package device

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// orders lists the values of Point.Order.
var orders = []string{"abcd", "cdab", "badc", "dcba"}

// The most that one Modbus request can both read and write.
const mostRegisters = 123

func (s signal) checkRegister() error {
	t := types[s.rawType()]
	switch {
	case !slices.Contains([]Table{Holding, Input, Coil, Discrete}, s.Table):
		return errors.New("give one of holding, input, coil and discrete")
	case s.role.written() && s.Table != Holding && s.Table != Coil:
		return fmt.Errorf("%v can only be read\nhint: Modbus writes to holding and coil", s.Point)
	case s.Table.hasBits() != (s.rawType() == Bool):
		return fmt.Errorf("%v cannot have the type %s", s.Point, s.Type)
	case s.Order != "" && !slices.Contains(orders, s.Order):
		return fmt.Errorf("there is no order %.40q", s.Order)
	case s.span().end > math.MaxUint16+1:
		return fmt.Errorf("the type %s takes %d registers, and %d is the last", s.Type, t.words, math.MaxUint16)
	case s.Bit != nil && s.role.written():
		return errors.New("one bit of a register can only be read")
	case s.Bit != nil && (!t.whole || s.Table.hasBits() || int(*s.Bit) >= 16*t.words):
		return fmt.Errorf("the type %s has no bit %d", s.rawType(), *s.Bit)
	case s.Invalid != nil && slices.ContainsFunc(s.Invalid.Bits, func(b uint64) bool { return bits.Len64(b) > 16*t.words }):
		return fmt.Errorf("an invalid value has more than the %d bits of the type %s", 16*t.words, s.rawType())
	}
	return s.checkExponent()
}

func (s signal) checkExponent() error {
	switch {
	case s.Exponent == nil:
		return nil
	case s.Table.hasBits() || s.Bit != nil || s.role == heartbeat:
		return errors.New("a bit or a heartbeat has no exponent")
	case s.Exponent.Table != Holding && s.Exponent.Table != Input:
		return errors.New("an exponent is a register, as in {holding: 11}")
	}
	return nil
}

// maxExponent is SunSpec's limit for a power of ten, either way.
const maxExponent = 10

// exponent returns the signal that holds the power of ten of s.
func (s signal) exponent() signal {
	e := s.Exponent
	return signal{Point{Type: Int16, Unit: e.Unit, Table: e.Table, Address: e.Address, Order: e.Order}, exponent, "the exponent of " + s.name}
}

// powerIn returns the power of ten in a reading of an exponent.
func powerIn(r reading) (int, error) {
	if r.err == nil && math.Abs(r.raw) > maxExponent {
		return 0, fmt.Errorf("with such an exponent, the value is %w", errNoNumber)
	}
	return int(r.raw), r.err
}

// reorder turns words from the order of the wire to abcd, or back.
func (p Point) reorder(words []uint16) []uint16 {
	words = slices.Clone(words)
	if p.Order == "cdab" || p.Order == "dcba" {
		slices.Reverse(words)
	}
	if (p.Order == "badc" || p.Order == "dcba") && !p.Table.hasBits() {
		for i, w := range words {
			words[i] = bits.ReverseBytes16(w)
		}
	}
	return words
}

// bits joins the point's registers.
func (p Point) bits(words []uint16) (n uint64) {
	for _, w := range p.reorder(words) {
		n = n<<16 | uint64(w)
	}
	return n
}

// decode returns the raw value in the point's registers.
func (p Point) decode(words []uint16) float64 {
	n := p.bits(words)
	if p.Bit != nil {
		return float64(n >> *p.Bit & 1)
	}
	switch p.rawType() {
	case Int16:
		return float64(int16(n))
	case Int32:
		return float64(int32(n))
	case Int64:
		return float64(int64(n))
	case Float32:
		return float64(math.Float32frombits(uint32(n)))
	case Float64:
		return math.Float64frombits(n)
	default:
		return float64(n)
	}
}

// encode returns the registers for a raw value that fits.
func (p Point) encode(raw float64) []uint16 {
	var n uint64
	switch p.rawType() {
	case Float32:
		n = uint64(math.Float32bits(float32(raw)))
	case Float64:
		n = math.Float64bits(raw)
	case Uint64:
		n = uint64(raw)
	default:
		n = uint64(int64(raw))
	}
	words := []uint16{uint16(n >> 48), uint16(n >> 32), uint16(n >> 16), uint16(n)}
	return p.reorder(words[4-types[p.rawType()].words:])
}

// A span is neighbouring registers or coils, from start to before end.
type span struct {
	unit       uint8
	table      Table
	start, end int
}

func (p Point) span() span {
	return span{p.Unit, p.Table, int(p.Address), int(p.Address) + types[p.rawType()].words}
}

func (s span) size() int { return s.end - s.start }

func (s span) overlaps(other span) bool {
	return s.unit == other.unit && s.table == other.table && s.start < other.end && other.start < s.end
}

// join returns the span that covers both, and whether one request can serve it.
func (s span) join(other span) (span, bool) {
	s.start, s.end = min(s.start, other.start), max(s.end, other.end)
	return s, s.unit == other.unit && s.table == other.table && s.size() <= mostRegisters
}

// part returns those of the span's words that belong to inner.
func (s span) part(inner span, words []uint16) []uint16 {
	return words[inner.start-s.start : inner.end-s.start]
}

// A block is neighbouring spans, which one request serves.
type block struct {
	span
	members []int // places in the list of spans
}

// blocks groups spans that touch or overlap. It bridges no gap, since a device may
// refuse an address that it does not have.
func blocks(spans []span) (all []block) {
	sorted := make([]int, len(spans))
	for i := range sorted {
		sorted[i] = i
	}
	slices.SortStableFunc(sorted, func(i, j int) int {
		a, b := spans[i], spans[j]
		return cmp.Or(cmp.Compare(a.unit, b.unit), cmp.Compare(a.table, b.table), cmp.Compare(a.start, b.start))
	})
	for _, i := range sorted {
		if len(all) == 0 || !all[len(all)-1].extend(i, spans[i]) {
			all = append(all, block{spans[i], []int{i}})
		}
	}
	return all
}

// extend adds a member, if the block's request can serve that too.
func (b *block) extend(member int, s span) bool {
	joined, fits := b.join(s)
	if !fits || s.start > b.end {
		return false
	}
	b.span, b.members = joined, append(b.members, member)
	return true
}
