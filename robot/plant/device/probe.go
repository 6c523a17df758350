package device

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Probed is what one point held.
type Probed struct {
	Name    string // such as y1
	Point   Point
	Written bool   // it is an input, or the heartbeat
	Raw     string // empty if there is an Err, or if the point cannot be read
	Value   float64
	Doubt   string // why the point may be described wrongly
	Err     error
}

// secondPublisherWait is how long a probe listens on, to notice a topic whose names change.
const secondPublisherWait = 300 * time.Millisecond

// Probe reads each point once, and writes nothing. Under Modbus it reads the inputs
// too. It waits for a message on each topic as a start does.
func Probe(c Config) ([]Probed, error) {
	s, err := NewSession(c, true)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	s.bus.await(s.ctx, c.sensed(), c.firstMessages())
	if c.Driver == ROS {
		time.Sleep(secondPublisherWait)
	}
	var all []Probed
	for _, sig := range c.signals() {
		p := Probed{Name: sig.name, Point: sig.Point, Written: sig.role.written()}
		if c.Driver == Modbus || !p.Written {
			p.describe(s.bus.read(s.ctx, []signal{sig})[0]) // alone, so that a wrong address spoils no neighbour
		}
		all = append(all, p)
	}
	return all, nil
}

func (p *Probed) describe(r reading) {
	if r.err != nil {
		p.Err = r.err
		return
	}
	point := p.Point.scaled(r.exponent)
	p.Raw, p.Value = fmt.Sprintf("%.10g", r.raw), point.value(r.raw)
	if point.Type == Float32 && r.words != nil {
		p.Raw = fmt.Sprint(float32(r.raw))
	}
	if r.words != nil && !point.Table.hasBits() {
		p.Raw += fmt.Sprintf(" %04x", r.words)
	}
	if p.Point.Exponent != nil {
		p.Raw += fmt.Sprint(", exponent ", r.exponent)
	}
	p.Doubt = cmp.Or(r.warning, point.noValueWarning(r, p.Written), point.orderWarning(r))
}

// noValueWarning is for a raw value by which many devices say that they have none.
func (p Point) noValueWarning(r reading, written bool) string {
	const advice = `many devices say "no value" so; if this one does, give invalid: [%s]`
	switch {
	case p.Invalid.has(p, r):
		return "that is listed as invalid, and makes a bad sample"
	case written || p.Bit != nil || p.Table.hasBits():
	case r.words != nil:
		top := uint64(1) << (16*len(r.words) - 1)
		if bits := p.bits(r.words); bits == top || bits == top-1 || bits == 2*top-1 {
			return fmt.Sprintf(advice, fmt.Sprintf("0x%X", bits))
		}
	case slices.Contains([]float64{math.MinInt16, math.MaxInt16, math.MaxUint16, math.MinInt32, math.MaxInt32, math.MaxUint32}, r.raw):
		return fmt.Sprintf(advice, strconv.FormatFloat(r.raw, 'f', 0, 64))
	}
	return ""
}

// orderWarning is for a float whose bytes seem to be in another order.
func (p Point) orderWarning(r reading) string {
	if r.words == nil || types[p.rawType()].whole || plausible(r.raw) {
		return ""
	}
	var others []string
	for _, order := range orders {
		other := p
		other.Order = order
		if raw := other.decode(r.words); plausible(raw) {
			others = append(others, fmt.Sprintf("order %s would give %.6g", order, other.value(raw)))
		}
	}
	if others == nil {
		return "that is an unlikely number"
	}
	return "that is an unlikely number: " + strings.Join(others, ", ")
}

// plausible is false for most floats whose bytes are in the wrong order.
func plausible(x float64) bool { return x == 0 || (math.Abs(x) > 1e-9 && math.Abs(x) < 1e12) }
