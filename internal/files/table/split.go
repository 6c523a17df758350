package table

import (
	"encoding/csv"
	"iter"
	"regexp"
	"slices"
	"strings"
)

// spaces is the delimiter that stands for any run of white space.
const spaces = ' '

type line struct {
	number  int
	text    string // without a comment's mark
	comment bool
	remark  string // a comment after the cells
}

// lines yields the lines that hold anything besides delimiters or Markdown's fence.
func lines(source string) iter.Seq[line] {
	return func(yield func(line) bool) {
		number := 0
		for s := range strings.SplitSeq(source, "\n") {
			number++
			// A lone "" is how pandas writes a missing value, not a blank row.
			if (strings.TrimLeft(s, " \t,;|\u00a0\"") == "" && s != `""`) || strings.HasPrefix(s, "```") {
				continue
			}
			l := line{number: number, text: s}
			if bare := strings.TrimSpace(s); isComment(bare) {
				l.text, l.comment = strings.TrimLeft(bare, "#%/ "), true
			} else if strings.Contains(s, "#") || strings.Contains(s, "%") || strings.Contains(s, "//") {
				l.text, l.remark = cutRemark(s)
			}
			if !yield(l) {
				return
			}
		}
	}
}

var (
	opensRemark  = regexp.MustCompile(`[,;\t|]"\pL(?:[^"]|"")*$`)
	closesRemark = regexp.MustCompile(`^(?:[^"]|"")*"(?:[,;\t|].*)?$`)
)

// joinBrokenCells puts on one line each row whose text has line breaks, as a spreadsheet
// saves a remark. Blank lines follow it, so the rows below keep their numbers.
func joinBrokenCells(source string) string {
	const mostBreaks = 20
	hasOpenQuote := func(line string) bool { return strings.Count(line, `"`)%2 == 1 && opensRemark.MatchString(line) }
	broken := false
	for line := range strings.SplitSeq(source, "\n") {
		broken = broken || hasOpenQuote(line)
	}
	if !broken {
		return source
	}
	all := strings.Split(source, "\n")
	for i := range all {
		if isComment(strings.TrimSpace(all[i])) || !hasOpenQuote(all[i]) {
			continue
		}
		below := all[i+1 : min(i+1+mostBreaks, len(all))]
		if last := slices.IndexFunc(below, func(line string) bool { return strings.Count(line, `"`)%2 == 1 }); last >= 0 && closesRemark.MatchString(below[last]) {
			all[i] += " " + strings.Join(below[:last+1], " ")
			clear(below[:last+1])
		}
	}
	return strings.Join(all, "\n")
}

var (
	afterNumbers = regexp.MustCompile(`^([-+−.,;|\d\seE]*[\d.](?:[,;|]?\s+)?)(#.*|//.*|%\s*\pL.*)$`)
	setOff       = regexp.MustCompile(`^(.*?\S)\s+((?:#|//)\s+[^\d\s,;|].*|%\s+\pL.*)$`)
)

// cutRemark leaves alone the marks in labels and units, as in "dock #2" and "50 %".
func cutRemark(s string) (cells, remark string) {
	m := afterNumbers.FindStringSubmatch(s)
	if m == nil || strings.ContainsAny(m[2], ",;\t") && !strings.Contains(m[2], " ") {
		m = setOff.FindStringSubmatch(s)
	}
	if m == nil || !isComment(m[2]) || strings.Count(m[1], `"`)%2 == 1 || (m[2][0] == '%' && !strings.ContainsAny(m[1][len(m[1])-1:], "0123456789. \t")) {
		return s, ""
	}
	return m[1], strings.TrimLeft(m[2], "#%/ ")
}

// isComment leaves out a spreadsheet's error values, which are holes.
func isComment(s string) bool {
	if s == "" || (s[0] != '#' && s[0] != '%' && s[0] != '/') {
		return false
	}
	for _, value := range []string{"#N/A", "#NV", "#DIV/0", "#VALUE", "#WERT", "#REF", "#NUM", "#NAME", "#NULL"} {
		if strings.HasPrefix(s, value) {
			return false
		}
	}
	return s[0] != '/' || strings.HasPrefix(s, "//")
}

// split appends a line's trimmed cells, without empty ones at the end. It stops
// one past the most that it is given.
func split(cells []string, s string, delimiter rune, most int) []string {
	parts := strings.SplitSeq(s, string(delimiter))
	if delimiter == spaces {
		parts = strings.FieldsSeq(s)
	} else if strings.Contains(s, `"`) {
		parts = quotedCells(s, delimiter)
	}
	for part := range parts {
		cells = append(cells, strings.TrimSpace(strings.Trim(part, `"`)))
		if len(cells) > most {
			break
		}
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func quotedCells(s string, delimiter rune) iter.Seq[string] {
	const longest = 64 * maxColumns
	r := csv.NewReader(strings.NewReader(s))
	r.Comma, r.LazyQuotes, r.TrimLeadingSpace = delimiter, true, delimiter != '\t'
	record := []string{s} // if it cannot be split, it is one cell that is no number
	if len(s) <= longest {
		if cells, err := r.Read(); err == nil {
			record = cells
		}
	}
	return slices.Values(record)
}

// splitHeader is split, but a unit set off by a space stays with its name.
func splitHeader(s string, delimiter rune) []string {
	cells := split(nil, s, delimiter, maxColumns)
	if delimiter != spaces {
		return cells
	}
	var names []string
	for _, cell := range cells {
		if last := len(names) - 1; last >= 0 && strings.IndexAny(cell, "[(") == 0 && !onlyUnit(names[last]) {
			names[last] += " " + cell
		} else {
			names = append(names, cell)
		}
	}
	return names
}

func onlyUnit(cell string) bool { return strings.IndexAny(cell, "[(") == 0 }
