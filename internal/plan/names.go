package plan

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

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

var withUnit = regexp.MustCompile(`^(.*?)\s*\[([^\[\]]*)\]$`)

// ParseName reads a label such as "gap [m]". It takes from the usual name what that leaves out.
func ParseName(label string, usual Name) Name {
	label = text.Line(strings.TrimSpace(label))
	if m := withUnit.FindStringSubmatch(label); m != nil {
		label, usual.Unit = m[1], strings.TrimSpace(m[2])
	}
	usual.Label = cmp.Or(label, usual.Label)
	return usual
}
