// Package plants reads the key plant. Each type has a file with its keys, its checks and
// its constructor, and joins the table in plantTypes.
package plants

import (
	"slices"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// plantTypes lists the values of plant.type. The first is the default.
func plantTypes() []plantType {
	return []plantType{diffDrivePlant(), linearPlant(), execPlant(), kheperaPlant(), transferPlant(), odePlant(), modbusPlant(), mqttPlant(), rosPlant()}
}

// A plantType is all that one value of plant.type brings.
type plantType struct {
	name string
	keys []string // besides those that every plant has
	read func(*reader, yamlfile.Node)
}

// A reader fills in one Plant.
type reader struct {
	values.Scope
	Plant       plan.Plant
	mostSignals int // inputs, and likewise outputs
	robots      int // that share it, if it is a world
}

// Read returns the plant that n describes. In a world, it is a part of that unless it has another type.
func Read(n yamlfile.Node, scope values.Scope, seat Seat) plan.Plant {
	types := append(plantTypes(), partPlant(seat))
	if seat.World == nil {
		n.Required()
	} else if !n.Get("type").Present() {
		types = types[len(types)-1:]
	}
	s := reader{Scope: scope, mostSignals: values.MaxSignals}
	return s.read(n, types, "y_min", "y_max", "r_min", "r_max", "noise", "disturbance")
}

func (s *reader) read(n yamlfile.Node, types []plantType, further ...string) plan.Plant {
	t := values.Choose(n.Get("type"), types, func(t plantType) string { return t.name })
	s.Plant = plan.Plant{Type: t.name, Inputs: plan.Unknown, Outputs: plan.Unknown}
	t.read(s, n.Keys(slices.Concat([]string{"type"}, t.keys, further, []string{"let"})...))
	return s.Plant
}
