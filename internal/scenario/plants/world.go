package plants

import (
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// maxWorldSignals bounds a world's inputs, and likewise its outputs.
const maxWorldSignals = 16384

// ReadWorld returns the one plant that so many robots share.
func ReadWorld(n yamlfile.Node, scope values.Scope, robots int) plan.Plant {
	for _, key := range []string{"noise", "disturbance", "y_min", "y_max"} {
		if n.Get(key).Present() {
			n.Get(key).Failf("belongs to each robot\nhint: write plant: {%s: …}, at the top level or for one robot", key)
		}
	}
	n.Get("type").Required()
	s := reader{Scope: scope, mostSignals: maxWorldSignals, robots: robots}
	p := s.read(n, []plantType{linearPlant(), transferPlant(), odePlant(), execPlant()})
	switch {
	case !p.Simulated:
		n.Failf("must be a simulation%s", p.SimulatorHint())
	case p.Wheeled():
		n.Get("wheeled").Failf("is for one robot, and a world has the signals of all")
	case p.Inputs == plan.Unknown || p.Outputs == plan.Unknown:
		n.Failf("needs inputs and outputs, which say how many the program has for all robots together")
	}
	return p
}

// A Seat is where a robot stands among those that may share a world.
type Seat struct {
	World     *plan.World // or nil
	Place, Of int         // the place counts from 0
}

func partPlant(seat Seat) plantType {
	return plantType{"part", []string{"y", "u"}, func(s *reader, n yamlfile.Node) {
		if seat.World == nil {
			n.Get("type").Failf("a part needs a world\nhint: describe the plant that all robots share under world, at the top level")
			return
		}
		whole := seat.World.Plant
		part := &plan.Part{World: seat.World, Y: s.readPlaces(n.Get("y"), seat, whole.Outputs, "output"), U: s.readPlaces(n.Get("u"), seat, whole.Inputs, "input")}
		if len(part.Y) == 0 {
			n.Failf("has none of the world's %s\nhint: robot i of N has the outputs i, N + i and so on, unless it names them as in plant: {y: [1]}", text.Count(whole.Outputs, "output"))
		}
		if max(len(part.Y), len(part.U)) > s.mostSignals {
			n.Failf("has %d inputs and %d outputs, and the limit is %d", len(part.U), len(part.Y), s.mostSignals)
		}
		s.Plant.Part, s.Plant.Inputs, s.Plant.Outputs, s.Plant.Simulated = part, len(part.U), len(part.Y), true
	}}
}

// readPlaces returns which of a world's so many signals a robot has, counted from 0.
func (s *reader) readPlaces(n yamlfile.Node, seat Seat, count int, signal string) (places []int) {
	if !n.Present() {
		for place := seat.Place; place < count; place += seat.Of {
			places = append(places, place)
		}
		return places
	}
	for _, item := range n.Items() {
		number := item.Required().Int(1, 1, maxWorldSignals)
		if number > count {
			item.Failf("is %d, but the world has %s", number, text.Count(count, signal))
			return nil
		}
		places = append(places, number-1)
	}
	return places
}
