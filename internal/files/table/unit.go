package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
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

func (u unit) isSI() bool { return u.times == u.over }

var units = func() map[string]unit {
	m := map[string]unit{}
	for names, u := range map[string]unit{
		"m meter meters metre metres":                      {length, 1, 1},
		"cm centimeter centimeters centimetre centimetres": {length, 1, 100},
		"mm millimeter millimeters millimetre millimetres": {length, 1, 1000},
		"km kilometers kilometres":                         {length, 1000, 1},
		"um µm μm":                                         {length, 1, 1e6},
		"ft foot feet":                                     {length, 3048, 1e4},
		"in inch inches":                                   {length, 254, 1e4},
		"rad rads radian radians":                          {angle, 1, 1},
		"mrad":                                             {angle, 1, 1000},
		"deg degs degree degrees ° º":                      {angle, math.Pi, 180},
		"s sec secs second seconds":                        {duration, 1, 1},
		"ms msec milliseconds":                             {duration, 1, 1000},
		"us µs μs usec microseconds":                       {duration, 1, 1e6},
		"ns nsec nanoseconds":                              {duration, 1, 1e9},
		"min minutes":                                      {duration, 60, 1},
		"h hours":                                          {duration, 3600, 1},
		"cm/s":                                             {other, 1, 100},
		"mm/s":                                             {other, 1, 1000},
		"km/h":                                             {other, 10, 36},
		"deg/s °/s":                                        {other, math.Pi, 180},
		"rpm":                                              {other, math.Pi, 30},
		"mv ma":                                            {other, 1, 1000},
		"kpa kn kw":                                        {other, 1000, 1},
		"bar":                                              {other, 1e5, 1},
		"none - m/s rad/s m/s2 m/s^2 m/s² v a n nm kg pa w hz": plain,
		"°c ºc ℃ degc c celsius °f degf k kelvin % percent":    plain,
	} {
		for name := range strings.FieldsSeq(names) {
			m[name] = u
		}
	}
	return m
}()

// rareUnits are converted only if the long form asks. Who writes one may well have
// a plant that works in it, and "grad" is degrees in German and gons in English.
var rareUnits = strings.Fields("km kilometers kilometres um µm μm ft foot feet in inch inches mrad grad km/h rpm mv ma kpa kn kw bar")

var unitsOf = map[dimension]string{length: "m, cm, mm, um, km, in, ft", angle: "rad, mrad, deg", duration: "s, ms, us, ns, min, h"}

// suffixUnits are recognised without brackets, as in x_mm, and then converted or
// refused.
var suffixUnits = strings.Fields("m cm mm km um µm ft inch inches rad mrad deg degree degrees grad s sec ms us ns rpm mv kpa bar")

var (
	bracketed   = regexp.MustCompile(`^(.*?)[\s_]*[\[({]\s*(?:in )?([^\])}]*?)\s*[\])}]\s*(.*)$`)
	camelCase   = regexp.MustCompile(`^([A-Za-z]*[a-z]{2})([WXYZ]|Deg|Rad|Yaw)$`)
	temperature = regexp.MustCompile(`(?:\bdeg(?:rees?)?|°)\s*([cf])(?:elsius|ahrenheit)?\b`)
	suffixed    = regexp.MustCompile(`^(.*?)(?:[\s_]+in)?[\s_/,.:-]+([\pL°]+)$`)
)

// splitUnit returns a column's name and unit, in lower case.
func splitUnit(cell string) (name, unitName string) {
	if m := camelCase.FindStringSubmatch(cell); m != nil {
		cell = m[1] + "_" + m[2]
	}
	cell = temperature.ReplaceAllString(strings.ToLower(cell), "°$1")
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
		case cell == "" || cell == "-" || cell == "unit" || cell == "units":
		case onlyUnit(cell) || slices.Contains(suffixUnits, cell) || (known && len(cell) > 1 && cell != "none"): // a or v may be names
			found = true
		default:
			return false
		}
	}
	return found
}

// column gives a column its unit: that of the long form, or else the one that its
// name or a line above it declares.
func (s *sheet) column(i int, r role) (column, error) {
	c := column{index: i, label: s.label(i), unit: plain}
	if slices.Contains(quaternion, r) && s.Kind == Poses {
		return c, nil
	}
	name := ""
	if s.header != nil {
		name, c.unitName = splitUnit(s.header[i])
	}
	want, option := other, Unit
	switch {
	case r == Time && s.Kind != Matrix:
		want, option = duration, TimeUnit
	case s.Kind == Vector && s.option(AngleUnit) != "" && (r == Theta || units[c.unitName].dimension == angle || s.option(Unit) == ""):
		option = AngleUnit
	case s.Kind == Vector || s.Kind == Matrix:
	case r == Theta:
		want, option = angle, AngleUnit
	default:
		want = length
	}
	if given := strings.ToLower(s.option(option)); given != "" {
		c.unitName, c.unit = given, units[given]
		return c, nil
	}
	declared, line := s.declared.of(name, r, s.Kind)
	own := units[c.unitName]
	if c.unitName == "" {
		shared, _ := s.shared.of(name, r, s.Kind)
		c.unitName = cmp.Or(shared, declared)
	} else if declared != "" && own != units[declared] && own.dimension == units[declared].dimension {
		return c, withHint(text.ErrorAt(line, "this line gives %s, but %s has its own unit", declared, c.label),
			settle("say which holds, as in", s.With(option, c.unitName)), giveUnit(option))
	}
	return s.convertible(c, want, option)
}

// checkUnitColumn refuses a unit that is given row by row, as it may change. Samples may
// have one that stays, if it is of those that are never converted unasked.
func (s *sheet) checkUnitColumn() error {
	i := slices.IndexFunc(s.header, func(cell string) bool { return strings.EqualFold(strings.TrimSuffix(cell, "s"), "unit") })
	if i < 0 {
		return nil
	}
	var first string
	for at := range s.rows {
		name := strings.ToLower(at.cell(column{index: i}))
		first = cmp.Or(first, name)
		if s.Kind == Vector && slices.Contains(rareUnits, first) {
			if name != first && name != "" && s.option(Unit) == "" {
				return withHint(text.ErrorAt(at.line, "%s changes from %s to %.20q, but units are not read row by row", s.label(i), first, name), giveUnit(Unit))
			}
			continue
		}
		u, known := units[name]
		option := cmp.Or(map[dimension]Option{angle: AngleUnit, duration: TimeUnit}[u.dimension], Unit)
		if known && !u.isSI() && s.option(option) == "" && slices.Contains(s.Kind.Options(), option) {
			return withHint(text.ErrorAt(at.line, "%s gives %s, but units are not read row by row", s.label(i), name),
				settle("if it holds for all, write", s.With(option, name)), giveUnit(option))
		}
	}
	return nil
}

const asTheyAre = "to take the numbers as they are, write"

func giveUnit(o Option) remedy {
	return otherwise(fmt.Sprintf("give the data's %s in the long form", o))
}

// convertible looks up a column's unit, which must measure want unless that is other.
func (s *sheet) convertible(c column, want dimension, option Option) (column, error) {
	u, known := units[c.unitName]
	rare := slices.Contains(rareUnits, c.unitName)
	switch {
	case c.unitName == "":
	case s.Kind == Matrix && (rare || (known && !u.isSI())):
		return c, withHint(text.ErrorAt(s.headerLine, "%s has a unit, which a matrix cannot convert", c.label), settle(asTheyAre, s.withLines(s.firstRow, 0)))
	case !known && !rare && want == other:
		s.warn(s.headerLine, "%s: the unit %.20q is not known, so the numbers are taken as they are", c.label, c.unitName)
	case known && !rare && (want == other || u.dimension == want):
		c.unit = u
	default:
		remedies := []remedy{giveUnit(option)}
		if known && (want == other || u.dimension == want) {
			remedies = append(remedies, settle("to convert it to SI, write", s.With(option, c.unitName)))
		}
		si := map[dimension]string{length: "m", angle: "rad", duration: "s", other: "none"}[want]
		if want == other {
			remedies = append(remedies, settle(asTheyAre, s.With(option, si)))
		} else if len(remedies) == 1 {
			remedies = append(remedies, settle("give the unit; if it is "+si+", write", s.With(option, si)))
		}
		return c, withHint(text.ErrorAt(s.headerLine, "%s: cannot convert the unit %.20q unasked", c.label, c.unitName), remedies...)
	}
	return c, nil
}

// sameUnit refuses to convert only one of x and y.
func (s *sheet) sameUnit(x, y column) error {
	if x.unitName == "" {
		x, y = y, x
	}
	if y.unitName == "" && !x.unit.isSI() {
		return withHint(text.ErrorAt(s.headerLine, "%s is in %s, but %s has no unit", x.label, x.unitName, y.label),
			settle("give one for both, as in", s.With(Unit, x.unitName)), giveUnit(Unit))
	}
	return nil
}
