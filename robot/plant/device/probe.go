package device

import (
	"fmt"
	"math"
	"strings"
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

// Probe reads each point once, and writes nothing. Under Modbus it reads the inputs
// too. It waits for a message on each topic as a start does.
func Probe(c Config) ([]Probed, error) {
	s, err := NewSession(c, true)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	s.bus.await(s.ctx, c.sensed(), c.firstMessages())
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
	p.Raw, p.Value = fmt.Sprintf("%.10g", r.raw), p.Point.value(r.raw)
	if r.words == nil || p.Point.Table.hasBits() {
		return
	}
	if p.Point.Type == Float32 {
		p.Raw = fmt.Sprint(float32(r.raw))
	}
	p.Raw += fmt.Sprintf(" %04x", r.words)
	if p.Point.Type != Float32 || plausible(r.raw) {
		return
	}
	var others []string
	for _, order := range orders {
		other := p.Point
		other.Order = order
		if raw := other.decode(r.words); plausible(raw) {
			others = append(others, fmt.Sprintf("order %s would give %.6g", order, other.value(raw)))
		}
	}
	p.Doubt = "that is an unlikely number"
	if others != nil {
		p.Doubt += ": " + strings.Join(others, ", ")
	}
}

// plausible is false for most floats whose bytes are in the wrong order.
func plausible(x float64) bool { return x == 0 || (math.Abs(x) > 1e-9 && math.Abs(x) < 1e12) }
