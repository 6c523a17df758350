package scenario

import (
	"context"
	"io"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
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
func (s *Scenario) readDevice(n yamlfile.Node, c device.Config, read pointReader) {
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
		if len(n.Get(key).Items()) > maxSignals {
			n.Get(key).Failf("has %d points, and the limit is %d", len(n.Get(key).Items()), maxSignals)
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
	s.Plant.device, s.Plant.inputs, s.Plant.outputs = &c, len(c.U), len(c.Y)
	s.readBase(n.Get("wheeled"), func(ctx context.Context, s *Scenario, _ string, _ io.Writer) (plant.Base, error) {
		c, _ := s.Equipment()
		return plant.OpenDevice(ctx, c)
	})
}

// Equipment returns the description of a plant that is made of points. It reports
// false for any other.
func (s *Scenario) Equipment() (device.Config, bool) {
	if s.Plant.device == nil {
		return device.Config{}, false
	}
	c := *s.Plant.device
	c.SafeInput = s.SafeInput
	return c, true
}

// referToSetPoints makes a device's r points the reference.
func (s *Scenario) referToSetPoints(reference yamlfile.Node) {
	switch c := s.Plant.device; {
	case c == nil:
	case c.R == nil && s.Reference.fromPlant:
		reference.Failf("is to come from the plant, which has no r points")
	case c.R != nil && reference.Present() && !s.Reference.fromPlant:
		reference.Failf("is given by the plant's r points too; give one of them")
	case c.R != nil:
		s.Reference = Constant(make([]float64, len(c.R)))
		s.Reference.fromPlant = true
	}
}

// checkEquipment comes once the law and the safe input are known.
func (s *Scenario) checkEquipment(n yamlfile.Node) {
	if c, ok := s.Equipment(); ok {
		n.Fail(c.Check())
	}
}

// readType leaves the default to the point.
func readType(n yamlfile.Node, types ...device.Type) device.Type {
	if !n.Present() {
		return ""
	}
	return choose(n, types, func(t device.Type) string { return string(t) })
}
