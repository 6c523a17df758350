package plants

import (
	"context"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/robot/plant"
	"github.com/veriloop/veriloop/robot/plant/device"
)

// A pointReader reads the keys of one driver's point, other than those that every point has.
type pointReader func(yamlfile.Node) device.Point

// deviceKeys returns a driver's own keys, and those that all drivers have.
func deviceKeys(own ...string) []string {
	return append(own, "y", "u", "r", "manual", "applied", "heartbeat", "timeout", "wheeled")
}

// pointKeys fails unless a point has only a driver's own keys, and those of every point.
func pointKeys(n yamlfile.Node, own ...string) yamlfile.Node {
	return n.Required().Keys(append(own, "type", "scale", "offset", "invalid", "round", "least", "refresh")...)
}

// readDevice completes c with what all drivers share, and makes it the plant. Points
// that c has already are defaults.
func (s *reader) readDevice(n yamlfile.Node, c device.Config, read pointReader) {
	point := func(at yamlfile.Node) device.Point { return completePoint(at, read(at)) }
	list := func(key string, fallback []device.Point) (points []device.Point) {
		if !n.Get(key).Present() {
			return fallback
		}
		if len(n.Get(key).Items()) > values.MaxSignals {
			n.Get(key).Failf("has %d points, and the limit is %d", len(n.Get(key).Items()), values.MaxSignals)
			return nil
		}
		for _, item := range n.Get(key).Items() {
			points = append(points, point(item))
		}
		return points
	}
	optional := func(key string) *device.Point {
		if !n.Get(key).Present() {
			return nil
		}
		return new(point(n.Get(key)))
	}
	c.Y, c.U, c.R, c.Applied = list("y", c.Y), list("u", c.U), list("r", nil), list("applied", nil)
	c.Manual, c.Heartbeat, c.Timeout = optional("manual"), optional("heartbeat"), n.Get("timeout").Duration(0)
	if len(c.Y) == 0 {
		n.Failf("y needs a point, at the least\nhint: see veriloop new %s", c.Driver)
	}
	s.Plant.Device, s.Plant.Inputs, s.Plant.Outputs = &c, len(c.U), len(c.Y)
	s.readBase(n.Get("wheeled"), func(ctx context.Context, r *plan.Robot, _ plan.Opening) (plant.Base, error) {
		c, _ := r.Equipment()
		return plant.OpenDevice(ctx, c)
	})
}

// completePoint reads the keys that every point has.
func completePoint(n yamlfile.Node, p device.Point) device.Point {
	p.Scale, p.Offset = n.Get("scale").Float(1), n.Get("offset").Float(0)
	if p.Scale == 0 {
		n.Get("scale").Failf("must not be zero")
	}
	p.RoundDown = n.Get("round").Choice("nearest", "down") == "down"
	p.Least, p.Refresh = n.Get("least").Positive(0), n.Get("refresh").Duration(0)
	if n.Get("refresh").Present() && p.Refresh == 0 {
		n.Get("refresh").Failf("must be above 0; without it, the input is written each period")
	}
	if n.Get("invalid").Present() {
		p.Invalid = readInvalid(n.Get("invalid"), p.Table != "")
	}
	return p
}

// readInvalid takes a whole number for a register's bits. A decimal one is a raw value
// too, which differs for a float or below zero.
func readInvalid(n yamlfile.Node, register bool) *device.Invalid {
	v := new(device.Invalid)
	for _, item := range n.Items() {
		digits, isHex := strings.CutPrefix(strings.ToLower(item.Required().Text("")), "0x")
		base := 10
		if isHex {
			base = 16
		}
		bits, err := strconv.ParseUint(digits, base, 64)
		switch {
		case err != nil && isHex:
			item.Failf("must be from 0x0 to 0xFFFFFFFFFFFFFFFF")
		case err != nil:
			v.Numbers = append(v.Numbers, item.Float(0))
		case !register || !isHex:
			v.Numbers = append(v.Numbers, float64(bits))
		}
		if err == nil && register {
			v.Bits = append(v.Bits, bits)
		}
	}
	return v
}

// readType leaves the default to the point.
func readType(n yamlfile.Node) device.Type {
	if !n.Present() {
		return ""
	}
	types := []device.Type{device.Uint16, device.Int16, device.Uint32, device.Int32, device.Uint64, device.Int64, device.Float32, device.Float64, device.Bool}
	return values.Choose(n, types, func(t device.Type) string { return string(t) })
}
