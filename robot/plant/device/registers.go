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

// end returns the address after the point's last.
func (p Point) end() int { return int(p.Address) + types[p.rawType()].words }

func (s signal) checkRegister() error {
	t := types[s.rawType()]
	switch {
	case !slices.Contains([]Table{Holding, Input, Coil, Discrete}, s.Table):
		return errors.New("give one of holding, input, coil and discrete")
	case s.role.written() && s.Table != Holding && s.Table != Coil:
		return fmt.Errorf("%v can only be read\nhint: Modbus writes to holding and coil", s.Point)
	case s.Table.hasBits() != (s.rawType() == Bool) || t.words == 0:
		return fmt.Errorf("%v cannot have the type %s", s.Point, s.Type)
	case s.Order != "" && !slices.Contains(orders, s.Order):
		return fmt.Errorf("there is no order %.40q", s.Order)
	case s.end() > math.MaxUint16+1:
		return fmt.Errorf("the type %s takes two registers, and %d is the last", s.Type, s.Address)
	case s.Bit != nil && s.role.written():
		return errors.New("one bit of a register can only be read")
	case s.Bit != nil && (!t.whole || s.Table.hasBits() || int(*s.Bit) >= 16*t.words):
		return fmt.Errorf("the type %s has no bit %d", s.rawType(), *s.Bit)
	}
	return nil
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

// decode returns the raw value in the point's registers.
func (p Point) decode(words []uint16) float64 {
	var n uint32
	for _, w := range p.reorder(words) {
		n = n<<16 | uint32(w)
	}
	if p.Bit != nil {
		return float64(n >> *p.Bit & 1)
	}
	switch p.rawType() {
	case Int16:
		return float64(int16(n))
	case Int32:
		return float64(int32(n))
	case Float32:
		return float64(math.Float32frombits(n))
	default:
		return float64(n)
	}
}

// encode returns the registers for a raw value that fits.
func (p Point) encode(raw float64) []uint16 {
	n := math.Float32bits(float32(raw))
	if p.rawType() != Float32 {
		n = uint32(int64(raw))
	}
	words := []uint16{uint16(n >> 16), uint16(n)}
	return p.reorder(words[2-types[p.rawType()].words:])
}

// A block is neighbouring points, which one request serves.
type block struct {
	first   Point
	size    int
	members []int // places in the list of points
}

// blocks groups points that touch or overlap. It bridges no gap, since a device may
// refuse an address that it does not have.
func blocks(points []Point) (all []block) {
	sorted := make([]int, len(points))
	for i := range sorted {
		sorted[i] = i
	}
	slices.SortStableFunc(sorted, func(i, j int) int {
		a, b := points[i], points[j]
		return cmp.Or(cmp.Compare(a.Unit, b.Unit), cmp.Compare(a.Table, b.Table), cmp.Compare(a.Address, b.Address))
	})
	for _, i := range sorted {
		p := points[i]
		if len(all) == 0 || !all[len(all)-1].takes(p) {
			all = append(all, block{first: p})
		}
		b := &all[len(all)-1]
		b.size, b.members = max(b.size, p.end()-int(b.first.Address)), append(b.members, i)
	}
	return all
}

func (b block) takes(p Point) bool {
	start := int(b.first.Address)
	return p.Unit == b.first.Unit && p.Table == b.first.Table && int(p.Address) <= start+b.size && p.end()-start <= mostRegisters
}

// of returns the part of the block's words that belongs to p.
func (b block) of(p Point, words []uint16) []uint16 {
	return words[p.Address-b.first.Address : p.end()-int(b.first.Address)]
}

func (b block) String() string {
	if b.size == 1 {
		return b.first.String()
	}
	return fmt.Sprintf("%v and the %d after it", b.first, b.size-1)
}
