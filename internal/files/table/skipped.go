package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A title or a comment may hold what changes the data: a unit, a factor, a row. So
// a skipped line with a unit or a number is understood, or else it is reported.

// declarations are the units that are given outside the columns' own names.
type declarations struct {
	length, angle, time, signal string            // for every such column
	named                       map[string]string // by a column's name or role
	line                        int
}

// of returns the unit that is declared for a column, and where.
func (d declarations) of(name string, r role, kind Kind) (unitName string, line int) {
	general := map[role]string{X: d.length, Y: d.length, Theta: d.angle, Time: d.time}[r]
	if kind == Vector && r != Time {
		general = cmp.Or(general, d.signal)
	}
	return cmp.Or(d.named[name], d.named[string(r)], general), d.line
}

// noteComments keeps the start of the first lines that are no row.
func (s *sheet) noteComments(source string) {
	const most, longest = 1000, 2000
	var heading *line // a comment after a blank line, which may start another table
	before := 0
	for l := range lines(source) {
		if l.comment && l.number > before+1 && l.number > s.firstRow && s.firstRow > 0 {
			heading = new(l)
		} else if heading != nil && !l.comment && len(s.warnings) == 0 && s.option(Lines) == "" {
			s.warnWith(heading.number, fmt.Sprintf("the rows below %.60q are joined to those above", heading.text),
				settle("if they are another table, write", s.withLines(0, heading.number-1)))
		}
		switch before = l.number; {
		case len(s.skipped) >= most:
			return
		case l.number == s.unitLine:
		case l.comment || l.number < s.firstRow:
			l.text, l.remark = l.text[:min(len(l.text), longest)]+" "+l.remark[:min(len(l.remark), longest)], ""
			s.skipped = append(s.skipped, l)
		case l.remark != "" && l.number == s.firstRow:
			s.skipped = append(s.skipped, line{number: l.number, remark: l.remark})
		}
	}
}

var (
	word = regexp.MustCompile(`[\pL\d_°º%^²./-]*[\pL\d_°º%²]`)
	// A date, a time of day or a version says nothing about the data.
	harmless = regexp.MustCompile(`\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4}|\d\d?:\d\d(?::[\d.]+)?|\bv?\d+(?:\.\d+){2,}`)
	figure   = regexp.MustCompile(`(?:^|[^\pL\d_])\d`)

	fillers     = strings.Fields("in and are is as the both all given measured expressed of a")
	everyColumn = strings.Fields("unit units values value data everything numbers columns r reference setpoint set-point samples")
	lengthWords = strings.Fields("position positions coordinate coordinates coords length lengths distance distances dimensions waypoints points path trajectory poses route xy x/y translation")
	angleWords  = strings.Fields("angles headings orientations rotation rotations")
	// These are words more often than units.
	notUnits = strings.Fields("in s h min second us none foot a n v w c k ma bar")
)

// readSkipped learns units from the skipped lines, and reports the rest.
func (s *sheet) readSkipped() error {
	var unexplained []line
	for _, l := range s.skipped {
		stray := s.declare(l)
		if u := units[stray]; stray != "" && l.number != s.headerLine && !s.hasOwnUnit(u.dimension) {
			option := map[dimension]Option{length: Unit, angle: AngleUnit}[u.dimension]
			return withHint(text.ErrorAt(l.number, "%.60q names the unit %s, but not of what", strings.TrimSpace(l.text+l.remark), stray),
				settle("give the data's own unit; if it is that one, write", s.With(option, stray)), giveUnit(option))
		}
		isHeader := l.number == s.headerLine && (s.named() || s.header[0] == "" || s.unitLine > 0)
		if !isHeader && (figure.MatchString(harmless.ReplaceAllString(l.text, "")) || s.mayMatter(l)) {
			unexplained = append(unexplained, l)
		}
	}
	if len(unexplained) > 0 {
		first, more := unexplained[0], ""
		if len(unexplained) > 1 {
			more = ", with " + text.Count(len(unexplained)-1, "more line") + " like it"
		}
		top := s.firstRow
		if s.headerLine > 0 {
			top = s.headerLine
		}
		var silence remedy
		if unexplained[len(unexplained)-1].number < top && s.declared.line == 0 {
			silence = settle("if that is right, write", s.withLines(top, 0))
		}
		s.warnWith(first.number, fmt.Sprintf("%.60q is skipped as a title or a comment%s", strings.TrimSpace(first.text), more), silence)
	}
	return nil
}

var nameList = regexp.MustCompile(`^\s*\pL\w*(?:\s*[,;\t]\s*\pL\w*)+\s*$`)

var telling = regexp.MustCompile(`(?i)\b(?:pixels?|cells|yards|miles|gps|wgs ?84|latitudes?|longitudes?|scaled?|factor|multipl\w+|divided?|thousands?|transposed?)\b`)

var yBeforeX = regexp.MustCompile(`(?i)^[^x]*\by\b.*\bx\b`)

// mayMatter reports whether a line speaks of a scale that is no unit here, gives a
// unit to a matrix, or has names or an order for columns that have no header.
func (s *sheet) mayMatter(l line) bool {
	if telling.MatchString(l.text) && s.option(Unit) == "" {
		return true
	}
	if s.Kind == Matrix {
		return slices.ContainsFunc(word.FindAllString(strings.ToLower(l.text), -1), func(w string) bool {
			u, known := units[w]
			return known && !u.isSI() && !slices.Contains(notUnits, w)
		})
	}
	return s.header == nil && len(s.Form) == 0 &&
		(yBeforeX.MatchString(l.text) || (nameList.MatchString(l.text) && len(word.FindAllString(l.text, -1)) == s.width))
}

// hasOwnUnit reports whether a stray unit of that dimension cannot be the data's,
// because they have their own or need none.
func (s *sheet) hasOwnUnit(d dimension) bool {
	r, option := map[dimension]role{length: X, angle: Theta}[d], map[dimension]Option{length: Unit, angle: AngleUnit}[d]
	if s.Kind == Matrix || (s.Kind == Points && d == angle) || s.option(option) != "" || (s.Kind == Vector && s.option(Unit) != "") {
		return true
	}
	return slices.ContainsFunc(s.header, func(cell string) bool {
		own, _ := roleOf(cell)
		_, unitName := splitUnit(cell)
		return (unitName != "" && own != Time && (own == r || s.Kind == Vector)) || (d == angle && own == quaternion[3])
	})
}

// declare reads phrases such as "x, y in mm", "angles: deg" and "units: mm, rad". It
// returns a length or an angle other than SI's that belongs to nothing known.
func (s *sheet) declare(l line) (stray string) {
	var subjects []string
	general, before := l.number != s.headerLine, ""
	for _, w := range word.FindAllString(temperature.ReplaceAllString(strings.ToLower(l.text+" "+l.remark), "°$1"), -1) {
		u, isUnit := units[w]
		isUnit = isUnit && (!slices.Contains(notUnits, w) || (before == "in" && u.dimension == duration))
		name, unitName := splitUnit(w)
		switch {
		case isUnit && numeric(before): // a quantity, such as 21 mm
		case isUnit:
			var used bool
			subjects, used = s.assign(subjects, w, general, l.number)
			if !used && !u.isSI() && (u.dimension == length || u.dimension == angle) {
				stray = w
			}
		case unitName != "" && l.number != s.headerLine && s.isSubject(name): // x_mm
			s.assign([]string{name}, unitName, false, l.number)
		case s.isSubject(w):
			subjects = append(subjects, w)
		case slices.Contains(everyColumn, w):
			general = true
		case !slices.Contains(fillers, w):
			subjects, general = nil, false
		}
		before = w
	}
	return stray
}

func (s *sheet) isSubject(w string) bool {
	r, _ := roleOf(w)
	return slices.Contains([]role{X, Y, height, Theta, Time}, r) || slices.Contains(lengthWords, w) || slices.Contains(angleWords, w) ||
		(s.Kind == Vector && s.header != nil && slices.ContainsFunc(s.header, func(cell string) bool { return strings.EqualFold(cell, w) }))
}

// assign gives a unit to the subjects that it can measure, and returns the others.
// With no subject it goes to every such column, if general.
func (s *sheet) assign(subjects []string, unitName string, general bool, line int) (rest []string, used bool) {
	d, measures := &s.declared, units[unitName].dimension
	if s.Kind == Matrix {
		return nil, false
	} else if line == s.headerLine {
		d = &s.shared
	}
	if d.named == nil {
		d.named = map[string]string{}
	}
	for _, subject := range subjects {
		r, _ := roleOf(subject)
		want, isRole := map[role]dimension{X: length, Y: length, height: length, Theta: angle, Time: duration}[r]
		switch {
		case isRole && want == measures:
			d.named[string(r)] = unitName
		case measures == length && slices.Contains(lengthWords, subject):
			d.length, d.signal = unitName, unitName
		case measures == angle && slices.Contains(angleWords, subject):
			d.angle = unitName
		case !isRole && s.Kind == Vector && line != s.headerLine:
			d.named[subject] = unitName
		default:
			rest = append(rest, subject)
			continue
		}
		used = true
	}
	if !used && (general || slices.ContainsFunc(subjects, func(w string) bool { return slices.Contains(lengthWords, w) })) {
		*map[dimension]*string{length: &d.length, angle: &d.angle, duration: &d.time, other: &d.signal}[measures], used = unitName, true
		if measures != duration {
			d.signal = unitName
		}
	}
	if used {
		d.line = line
	}
	return rest, used
}
