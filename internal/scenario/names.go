package scenario

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

// maxNameLength keeps a name within a figure's legend.
const maxNameLength = 40

// A Name is what figures call a signal.
type Name struct {
	Label string `json:"label"`
	Unit  string `json:"unit"` // may be empty
}

// String returns the name as an axis shows it.
func (n Name) String() string {
	if n.Unit == "" {
		return n.Label
	}
	return n.Label + " [" + n.Unit + "]"
}

// Names has one for each signal. No reference is called r1, as a robot is.
type Names struct {
	R []Name `json:"r"`
	Y []Name `json:"y"`
	U []Name `json:"u"`
}

// SharedUnit returns the unit that all the names have, or "".
func SharedUnit(names []Name) string {
	for _, n := range names {
		if n.Unit != names[0].Unit {
			return ""
		}
	}
	return append(names[:len(names):len(names)], Name{})[0].Unit
}

func (s *Scenario) readNames(n yamlfile.Node) {
	n.Keys("r", "y", "u")
	shape, place, velocity := s.Law.Shape(), "", ""
	if s.Plant.Wheeled() {
		place, velocity = "m", "m/s"
	}
	s.Names.Y = readNameList(n.Get("y"), shape.Measurements, func(i int) Name { return Name{fmt.Sprint("y", i+1), place} })
	s.Names.U = readNameList(n.Get("u"), shape.Inputs, func(i int) Name { return Name{fmt.Sprint("u", i+1), velocity} })
	s.Names.R = readNameList(n.Get("r"), shape.References, func(i int) Name {
		if shape.References == shape.Measurements {
			return Name{s.Names.Y[i].Label + " reference", s.Names.Y[i].Unit}
		}
		return Name{Label: fmt.Sprint("reference ", i+1)}
	})
}

var withUnit = regexp.MustCompile(`^(.*?)\s*\[([^\[\]]*)\]$`)

// readNameList keeps the usual name for a signal that is left out or null.
func readNameList(n yamlfile.Node, count int, usual func(i int) Name) []Name {
	items, names := n.Items(), make([]Name, count)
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
func readName(n yamlfile.Node, name Name) Name {
	label := strings.TrimSpace(n.Text(""))
	if utf8.RuneCountInString(label) > maxNameLength {
		n.Failf("%.20q… is longer than the limit of %d characters", label, maxNameLength)
	}
	if m := withUnit.FindStringSubmatch(text.Line(label)); m != nil {
		label, name.Unit = m[1], strings.TrimSpace(m[2])
	}
	if label != "" {
		name.Label = text.Line(label)
	}
	return name
}
