package scenario

import (
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// referToSetPoints makes a device's r points the reference.
func (s *reader) referToSetPoints(reference yamlfile.Node) {
	switch c := s.Plant.Device; {
	case c == nil:
	case c.R == nil && s.Reference.FromPlant:
		reference.Failf("is to come from the plant, which has no r points")
	case c.R != nil && reference.Present() && !s.Reference.FromPlant:
		reference.Failf("is given by the plant's r points too; give one of them")
	case c.R != nil:
		s.Reference = s.Reference.Fixed(make([]float64, len(c.R)))
		s.Reference.FromPlant = true
	}
}

// checkEquipment comes once the law and the safe input are known.
func (s *reader) checkEquipment(n yamlfile.Node) {
	if c, ok := s.Equipment(); ok {
		n.Fail(c.Check())
	}
}

// readRange comes after the controller, which may be all that gives the length of y.
func (s *reader) readRange(n yamlfile.Node) {
	s.Plant.Range = values.Bounds(n, "y", s.Law.Shape().Measurements)
	for _, key := range []string{"r_min", "r_max"} {
		if n.Get(key).Present() && !s.Reference.FromPlant {
			n.Get(key).Failf("bounds a set-point from the plant, and this scenario has none")
		}
	}
	s.Plant.SetPoints = values.Bounds(n, "r", s.Law.Shape().References)
}
