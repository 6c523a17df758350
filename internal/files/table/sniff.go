package table

import (
	"slices"
	"strconv"
	"strings"
)

// sampleLines is how much of a file's top decides its format.
const sampleLines = 200

// A format is what the top of a file says about the rest.
type format struct {
	delimiter  rune
	width      int
	firstRow   int      // the line at which data starts
	header     []string // as wide as the table, or nil
	headerLine int
	// pairs is set if every row is like 1,5: two columns, or a decimal comma.
	pairs bool
}

func sniff(source string, kind Kind) (format, *lineError) {
	var top []line
	for l := range lines(source) {
		if top = append(top, l); len(top) == sampleLines {
			break
		}
	}
	f, first := bestDelimiter(top)
	if first < 0 {
		return f, noNumbers(top)
	}
	if f.width > maxColumns {
		return f, errorAt(top[first].number, "the limit is %d columns", maxColumns)
	}
	f.pairs = f.delimiter == ',' && !slices.ContainsFunc(top[first:], func(l line) bool {
		_, err := number(strings.TrimSpace(l.text))
		return !l.comment && err != nil
	}) && slices.ContainsFunc(top[first:], func(l line) bool { return strings.Contains(l.text, ",") })
	f.firstRow = top[first].number
	if numbered, err := f.numberedHeader(top[first:]); numbered || err != nil {
		return f, err
	}
	return f, f.findHeader(top[:first], kind)
}

// isData reports whether cells are a row of a table of that width, perhaps with
// some labels or holes.
func isData(cells []string, width int) bool {
	return len(cells) == width && width > 0 && 2*countNumeric(cells) >= width
}

// bestDelimiter picks the delimiter that reads the most lines as rows of numbers
// of one width, and returns the index of the first such line.
func bestDelimiter(top []line) (best format, first int) {
	first = -1
	bestScore := 0.0
	// An earlier delimiter wins a tie: 1,5;2,5 is two numbers, not three cells.
	for _, delimiter := range []rune{';', '\t', '|', ',', spaces} {
		scores, starts := map[int]float64{}, map[int]int{}
		used := delimiter == ',' || delimiter == spaces
		for i, l := range top {
			if cells := split(nil, l.text, delimiter); !l.comment && isData(cells, len(cells)) {
				used = used || strings.ContainsRune(l.text, delimiter)
				if scores[len(cells)] == 0 {
					starts[len(cells)] = i
				}
				scores[len(cells)] += float64(countNumeric(cells)) / float64(len(cells))
			}
		}
		width := 0
		for w, score := range scores {
			if score > scores[width] || (score == scores[width] && w > width) {
				width = w
			}
		}
		score := scores[width]
		if delimiter == spaces && width == 1 {
			score /= 2 // it reads every pair of whole numbers too, as in 1,5
		}
		if used && score > bestScore {
			best, first, bestScore = format{delimiter: delimiter, width: width}, starts[width], score
		}
	}
	return best, first
}

func noNumbers(top []line) *lineError {
	top = slices.DeleteFunc(top, func(l line) bool { return l.comment })
	if len(top) < 2 {
		return errorAt(0, "the file has no rows of numbers")
	}
	return errorAt(top[1].number, "%.60q is not a row of numbers, and nor is any near it", top[1].text)
}

// numberedHeader handles pandas' default column names 0, 1, 2, …. After an empty
// cell, the index's name, they are surely a header. Without one, they may be.
func (f *format) numberedHeader(rows []line) (bool, *lineError) {
	cells := split(nil, rows[0].text, f.delimiter)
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
	if indexed && strings.HasPrefix(rows[1].text, "0"+string(f.delimiter)) {
		f.header, f.headerLine, f.firstRow = cells, rows[0].number, rows[1].number
		return true, nil
	}
	whole := func(cell string) bool { return !strings.ContainsAny(cell, ".,") }
	if len(names) > 1 && len(rows) > 2 && !slices.ContainsFunc(rows[1:], func(l line) bool {
		return slices.ContainsFunc(split(nil, l.text, f.delimiter), whole)
	}) {
		return false, errorAt(rows[0].number, "%.40q may be data or pandas' column numbers\nhint: name the columns, remove the line, or write it with decimals", rows[0].text)
	}
	return false, nil
}

// findHeader looks up from the first good row. It passes titles and comments,
// but moves firstRow up to a damaged row, so that the damage is reported.
func (f *format) findHeader(above []line, kind Kind) *lineError {
	var units []string
	unitLine := 0
	for _, l := range slices.Backward(above) {
		cells := f.headerCells(l)
		switch {
		case units == nil && isUnitRow(cells):
			units, unitLine = cells, l.number
		case !l.comment && looksLikeData(cells, f.width):
			f.firstRow = l.number
		case f.isHeader(cells, l.comment, kind):
			return f.setHeader(cells, units, l.number)
		}
	}
	if units == nil {
		return nil
	}
	// Units with no names: the columns are in their usual order.
	names := []string{"x", "y", "theta"}
	if kind != Poses && kind != Points {
		names = slices.Repeat([]string{"value"}, f.width)
	}
	return f.setHeader(names[:min(len(names), f.width)], units, unitLine)
}

// headerCells allows a header another delimiter than the rows', as numpy does.
func (f *format) headerCells(l line) []string {
	cells := splitHeader(l.text, f.delimiter)
	if len(cells) >= f.width && (f.delimiter != spaces || !strings.ContainsAny(l.text, ",;")) {
		return cells
	}
	for _, delimiter := range []rune{',', ';', '\t', spaces} {
		other := splitHeader(l.text, delimiter)
		if len(other) == f.width && (f.delimiter == spaces || l.comment || slices.ContainsFunc(other, isKnownName)) && countNumeric(other) == 0 {
			return other
		}
	}
	return cells
}

// looksLikeData recognises a row that is too short, too long or mistyped.
func looksLikeData(cells []string, width int) bool {
	n := countNumeric(cells)
	if n == len(cells) || (n > 0 && len(cells) == width) || 2*n > len(cells) {
		return true
	}
	isWord := func(cell string) bool {
		digitFirst := strings.IndexAny(strings.TrimLeft(cell, "+-."), "0123456789") == 0
		return cell != "" && !isHole(cell) && (!digitFirst || (width == 1 && strings.Contains(cell, " ")))
	}
	return len(cells) == width && !slices.ContainsFunc(cells, isWord)
}

func isHole(cell string) bool {
	return strings.HasPrefix(cell, "#") || slices.Contains([]string{"na", "n/a", "null", "none", "-", "?"}, strings.ToLower(cell))
}

// isHeader tells a header from a title or a comment.
func (f *format) isHeader(cells []string, comment bool, kind Kind) bool {
	known := 0
	for _, cell := range cells {
		if isKnownName(cell) {
			known++
		}
	}
	switch {
	case f.pairs && len(cells) == 1:
		return kind == Vector && (!comment || known > 0)
	case comment || f.delimiter == spaces:
		return 2*known > len(cells) || (len(cells) == f.width && (known > 0 || !comment))
	}
	return known > 1 || (len(cells) > 1 && len(cells) >= f.width-1) || len(cells) == f.width
}

func (f *format) setHeader(names, units []string, line int) *lineError {
	for i, u := range units[:min(len(units), len(names))] {
		u = strings.ToLower(strings.Trim(u, "[]()"))
		switch _, own := splitUnit(names[i]); {
		case u == "" || u == "-" || u == own || names[i] == "":
		case own != "":
			return errorAt(line, "%.40q has the unit %.20q below it", names[i], u)
		default:
			names[i] += " [" + u + "]"
		}
	}
	switch {
	case f.pairs && len(names) == 1: // one name, so the comma marks decimals
		f.delimiter, f.width, f.pairs = ';', 1, false
	case len(names) < f.width:
		return errorAt(line, "the header names %d columns, but the rows have %d\nhint: with decimal commas, separate columns by semicolons", len(names), f.width)
	}
	f.header, f.headerLine, f.width = names, line, len(names)
	return nil
}
