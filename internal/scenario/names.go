package scenario

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
)

// maxNameLength keeps a name within a figure's legend.
const maxNameLength = 40

func (s *reader) readNames(n yamlfile.Node) {
	n.Keys("r", "y", "u")
	shape, place, velocity := s.Law.Shape(), "", ""
	if s.Plant.Wheeled() {
		place, velocity = "m", "m/s"
	}
	s.Names.Y = readNameList(n.Get("y"), shape.Measurements, func(i int) plan.Name { return plan.Name{Label: fmt.Sprint("y", i+1), Unit: place} })
	inputs := n.Get("u")
	if shape.Inputs == 0 { // the names are the other members'
		inputs = yamlfile.Scratch()
	}
	s.Names.U = readNameList(inputs, shape.Inputs, func(i int) plan.Name { return plan.Name{Label: fmt.Sprint("u", i+1), Unit: velocity} })
	s.Names.R = readNameList(n.Get("r"), shape.References, func(i int) plan.Name {
		if shape.References == shape.Measurements {
			return plan.Name{Label: s.Names.Y[i].Label + " reference", Unit: s.Names.Y[i].Unit}
		}
		return plan.Name{Label: fmt.Sprint("reference ", i+1)}
	})
}

// readNameList keeps the usual name for a signal that is left out or null.
func readNameList(n yamlfile.Node, count int, usual func(i int) plan.Name) []plan.Name {
	items, names := n.Items(), make([]plan.Name, count)
	if len(items) > count {
		n.Failf("has %s for %s", text.Count(len(items), "name"), text.Count(count, "signal"))
	}
	for i := range names {
		names[i] = usual(i)
		if i < len(items) {
			names[i] = readName(items[i], names[i])
		}
	}
	return names
}

// readName takes from the usual name what n leaves out.
func readName(n yamlfile.Node, name plan.Name) plan.Name {
	label := strings.TrimSpace(n.Text(""))
	if utf8.RuneCountInString(label) > maxNameLength {
		n.Failf("%.20q… is longer than the limit of %d characters", label, maxNameLength)
	}
	return plan.ParseName(label, name)
}
