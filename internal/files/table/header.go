package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// numberedHeader handles pandas' default column names 0, 1, 2, …. After an empty
// cell, the index's name, they are surely a header. Without one, they may be.
func (s *sheet) numberedHeader(rows []line) (bool, error) {
	cells := split(nil, rows[0].text, s.delimiter, maxColumns)
	indexed := cells[0] == ""
	names := cells
	if indexed {
		names = cells[1:]
	}
	for i, name := range names {
		if name != strconv.Itoa(i) || len(rows) < 2 {
			return false, nil
		}
	}
	if indexed && strings.HasPrefix(rows[1].text, "0"+string(s.delimiter)) {
		s.header, s.headerLine, s.firstRow = cells, rows[0].number, rows[1].number
		return true, nil
	}
	whole := func(cell string) bool { return !strings.ContainsAny(cell, ".,") }
	if s.option(Lines) == "" && len(names) > 1 && len(rows) > 2 && !slices.ContainsFunc(rows[1:], func(l line) bool {
		return slices.ContainsFunc(split(nil, l.text, s.delimiter, maxColumns), whole)
	}) {
		return false, withHint(text.ErrorAt(rows[0].number, "%.40q may be data or pandas' column numbers", rows[0].text),
			settle("if it is data, write", s.withLines(rows[0].number, 0)), settle("if it is not, write", s.withLines(rows[1].number, 0)),
			otherwise("give the first line of data as lines in the long form"))
	}
	return false, nil
}

var unitsLine = regexp.MustCompile(`(?i)^[\pL ]*units?\s*[:=]`)

// findHeader looks up from the first good row. It passes titles and comments,
// but moves firstRow up to a damaged row, so that the damage is reported.
func (s *sheet) findHeader(above []line) error {
	var units []string
	unitLine := 0
	for i, l := range slices.Backward(above) {
		cells := s.headerCells(l)
		switch {
		case units == nil && isUnitRow(cells) && (len(cells) > 1 || s.width == 1 || s.pairs && s.Kind == Vector),
			units == nil && i > 0 && !l.comment && s.isUnitRowBelow(cells, s.headerCells(above[i-1])):
			units, unitLine = cells, l.number
			s.unitLine = l.number
		case !l.comment && looksLikeData(cells, s.width):
			s.firstRow = l.number
		case !unitsLine.MatchString(l.text) && s.isHeader(cells, l.comment):
			return s.setHeader(cells, units, l.number)
		}
	}
	if units == nil {
		return nil
	}
	// Units with no names: the columns are in their usual order.
	names := []string{"x", "y", "theta"}
	if s.Kind != Poses && s.Kind != Points {
		names = slices.Repeat([]string{"value"}, s.width)
	}
	return s.setHeader(names[:min(len(names), s.width)], units, unitLine)
}

// isUnitRowBelow recognises units that are not known, such as kWh, or that could be
// names, such as A. The line above must name a time, which has no unit here, or a date's form.
func (s *sheet) isUnitRowBelow(cells, names []string) bool {
	clock := slices.IndexFunc(names, func(name string) bool { r, _ := roleOf(name); return r == Time })
	if clock < 0 || len(names) < s.width || len(cells) < 2 || countNumeric(cells)+countNumeric(names) > 0 {
		return false
	}
	below := strings.ToLower(strings.Trim(row{cells: cells}.cell(column{index: clock}), "[]()"))
	return units[below].dimension == duration || dateForm.MatchString(below)
}

var dateForm = regexp.MustCompile(`^(?:|-|utc|gmt|ces?t|local|(?:yy|dd|mm|hh)[ymdhst./: -]+)$`)

// headerCells allows a header another delimiter than the rows', as numpy does.
func (s *sheet) headerCells(l line) []string {
	if names := bareNames(l.text); len(names) == s.width {
		return names
	}
	cells := splitHeader(l.text, s.delimiter)
	if len(cells) >= s.width && (s.delimiter != spaces || !strings.ContainsAny(l.text, ",;")) {
		return cells
	}
	for _, delimiter := range []rune{',', ';', '\t', spaces} {
		other := splitHeader(l.text, delimiter)
		if len(other) == s.width && (s.delimiter == spaces || l.comment || slices.ContainsFunc(other, isKnownName)) && countNumeric(other) == 0 {
			return other
		}
	}
	return cells
}

var framed = regexp.MustCompile(`^(?:[\pL ]+:\s+)?(.*?)(?:,?\s+(?:all\s+)?in\s+[^;]*|\s+[(\[][^()\[\]]*[)\]])?$`)

// bareNames returns the names in a line such as "columns: y x (both in mm)". The
// units are read with those of the other lines above the data.
func bareNames(s string) []string {
	m := framed.FindStringSubmatch(strings.TrimSpace(s))
	if m == nil || m[1] == strings.TrimSpace(s) {
		return nil
	}
	names := strings.FieldsFunc(m[1], func(r rune) bool { return strings.ContainsRune(",; \t", r) })
	if len(names) < 2 || slices.ContainsFunc(names, func(name string) bool {
		r, _ := roleOf(name)
		_, unitName := splitUnit(name)
		return r == "" || unitName != ""
	}) {
		return nil
	}
	return names
}

// looksLikeData recognises a row that is too short, too long or mistyped.
func looksLikeData(cells []string, width int) bool {
	n := countNumeric(cells)
	if n == len(cells) || (n > 0 && len(cells) == width) || 2*n > len(cells) || (len(cells) == width+1 && n == width && numeric(cells[0])) {
		return true
	}
	isWord := func(cell string) bool {
		return cell != "" && !isHole(cell) && (!startsAsNumber(cell) || (width == 1 && strings.Contains(cell, " ")))
	}
	return len(cells) == width && !slices.ContainsFunc(cells, isWord)
}

func startsAsNumber(cell string) bool {
	return strings.IndexAny(strings.TrimLeft(cell, "+-."), "0123456789") == 0
}

func isHole(cell string) bool {
	return strings.HasPrefix(cell, "#") || slices.Contains([]string{"na", "n/a", "null", "none", "-", "?"}, strings.ToLower(cell))
}

// isHeader tells a header from a title or a comment.
func (s *sheet) isHeader(cells []string, comment bool) bool {
	known := 0
	for _, cell := range cells {
		if isKnownName(cell) {
			known++
		}
	}
	switch {
	case s.pairs && len(cells) == 1:
		return s.Kind == Vector && (!comment || known > 0)
	case len(cells) == 1 && s.width > 1:
		return false
	case comment || s.delimiter == spaces:
		return 2*known > len(cells) || (len(cells) == s.width && (known > 0 || !comment))
	}
	return known > 1 || (len(cells) > 1 && len(cells) >= s.width-1) || len(cells) == s.width
}

func (s *sheet) setHeader(names, units []string, line int) error {
	for i, u := range units[:min(len(units), len(names))] {
		u = strings.ToLower(strings.Trim(u, "[]()"))
		switch _, own := splitUnit(names[i]); {
		case u == "" || u == "-" || u == "unit" || u == "units" || u == own || names[i] == "":
		case own != "":
			return text.ErrorAt(line, "%.40q has the unit %.20q below it", names[i], u)
		default:
			names[i] += " [" + u + "]"
		}
	}
	switch {
	case s.pairs && len(names) == 1: // one name, so the comma marks decimals
		s.delimiter, s.width, s.pairs = ';', 1, false
	case len(names) < s.width:
		return text.ErrorAt(line, "the header names %d columns, but the rows have %d\nhint: with decimal commas, separate columns by semicolons", len(names), s.width)
	}
	s.header, s.headerLine, s.width = names, line, len(names)
	return nil
}
