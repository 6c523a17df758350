package plants

import (
	"context"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/robot/plant"
	"github.com/veriloop/veriloop/robot/plant/device"
)

// A pointReader reads the keys of one driver's point, other than scale and offset.
type pointReader func(yamlfile.Node) device.Point

// deviceKeys returns a driver's own keys, and those that all drivers have.
func deviceKeys(own ...string) []string {
	return append(own, "y", "u", "r", "manual", "applied", "heartbeat", "timeout", "wheeled")
}

// pointKeys fails unless a point has only a driver's own keys, and those of every point.
func pointKeys(n yamlfile.Node, own ...string) yamlfile.Node {
	return n.Required().Keys(append(own, "type", "scale", "offset")...)
}

// readDevice completes c with what all drivers share, and makes it the plant. Points
// that c has already are defaults.
func (s *reader) readDevice(n yamlfile.Node, c device.Config, read pointReader) {
	point := func(at yamlfile.Node) device.Point {
		p := read(at)
		p.Scale, p.Offset = at.Get("scale").Float(1), at.Get("offset").Float(0)
		if p.Scale == 0 {
			at.Get("scale").Failf("must not be zero")
		}
		return p
	}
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
	if len(c.Y) == 0 || len(c.U) == 0 {
		n.Failf("y and u need a point each, at the least\nhint: see veriloop new %s", c.Driver)
	}
	s.Plant.Device, s.Plant.Inputs, s.Plant.Outputs = &c, len(c.U), len(c.Y)
	s.readBase(n.Get("wheeled"), func(ctx context.Context, r *plan.Robot, _ plan.Opening) (plant.Base, error) {
		c, _ := r.Equipment()
		return plant.OpenDevice(ctx, c)
	})
}

// readType leaves the default to the point.
func readType(n yamlfile.Node, types ...device.Type) device.Type {
	if !n.Present() {
		return ""
	}
	return values.Choose(n, types, func(t device.Type) string { return string(t) })
}
