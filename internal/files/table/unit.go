package table

import (
	"math"
	"regexp"
	"slices"
	"strings"
)

type dimension int

const (
	other dimension = iota
	length
	angle
	duration
)

// A unit is times/over of the SI unit. Dividing by 1000 is exact where
// multiplying by 0.001 is not.
type unit struct {
	dimension   dimension
	times, over float64
}

var plain = unit{other, 1, 1}

func (u unit) convert(x float64) float64 { return x * u.times / u.over }

var units = func() map[string]unit {
	m := map[string]unit{}
	for names, u := range map[string]unit{
		"m meter meters metre metres":                      {length, 1, 1},
		"cm centimeter centimeters centimetre centimetres": {length, 1, 100},
		"mm millimeter millimeters millimetre millimetres": {length, 1, 1000},
		"rad rads radian radians":                          {angle, 1, 1},
		"deg degs degree degrees ° º":                      {angle, math.Pi, 180},
		"s sec second seconds":                             {duration, 1, 1},
		"ms":                                               {duration, 1, 1000},
		"cm/s":                                             {other, 1, 100},
		"mm/s":                                             {other, 1, 1000},
		"deg/s °/s":                                        {other, math.Pi, 180},
		"- m/s rad/s m/s2 m/s^2 m/s² v a n kg pa w hz": plain,
	} {
		for name := range strings.FieldsSeq(names) {
			m[name] = u
		}
	}
	return m
}()

// suffixUnits are recognised without brackets, as in x_mm, and then converted or
// refused.
var suffixUnits = strings.Fields("m cm mm km um µm ft inch inches rad mrad deg degree degrees grad s sec ms rpm mv kpa bar")

var (
	bracketed = regexp.MustCompile(`^(.*?)[\s_]*[\[({]\s*(?:in )?([^\])}]*?)\s*[\])}]\s*(.*)$`)
	suffixed  = regexp.MustCompile(`^(.*?)(?:[\s_]+in)?[\s_/,.:-]+([\pL°]+)$`)
)

// splitUnit returns a column's name and unit, in lower case.
func splitUnit(cell string) (name, unitName string) {
	cell = strings.ToLower(cell)
	if m := bracketed.FindStringSubmatch(cell); m != nil && m[2] != "k" && m[2] != "t" { // not r(k) or x(t)
		return m[1] + m[3], m[2]
	} else if m != nil {
		return splitUnit(m[1] + " " + m[3])
	}
	cell = strings.TrimSpace(cell)
	if name, ok := strings.CutSuffix(cell, "°"); ok {
		return strings.TrimRight(name, " _/"), "°"
	}
	if m := suffixed.FindStringSubmatch(cell); m != nil && slices.Contains(suffixUnits, m[2]) {
		return m[1], m[2]
	}
	return cell, ""
}

// isUnitRow recognises a second header line, such as m,m,rad or [s] [mm]. Dashes
// alone are not one: they may be a row of holes.
func isUnitRow(cells []string) bool {
	found := false
	for _, cell := range cells {
		cell = strings.ToLower(cell)
		_, known := units[cell]
		switch {
		case cell == "" || cell == "-":
		case onlyUnit(cell) || slices.Contains(suffixUnits, cell) || (known && len(cell) > 1): // a or v may be names
			found = true
		default:
			return false
		}
	}
	return found
}
