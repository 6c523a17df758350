package plan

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
