package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/veriloop/veriloop/internal/files/array"
	"github.com/veriloop/veriloop/internal/files/text"
)

// sampleLines is how much of a file's top decides its format.
const sampleLines = 200

// delimiters are tried in this order, and an earlier one wins a tie: 1,5;2,5 is two
// numbers, not three cells.
var delimiters = []rune{';', '\t', '|', ',', spaces}

func topLines(source string) (top []line) {
	for l := range lines(source) {
		top = append(top, l)
		if len(top) == sampleLines {
			break
		}
	}
	return top
}

// openText finds the layout of a text file from its top.
func (s *sheet) openText(source string) error {
	if s.Variable != "" {
		return fmt.Errorf("the file is a table, with no variable %.40q", s.Variable)
	}
	source = joinBrokenCells(source)
	top := topLines(source)
	s.rows = func(yield func(row) bool) {
		var cells []string
		for l := range lines(source) {
			if l.number >= s.firstRow && !l.comment {
				if cells = split(cells[:0], l.text, s.delimiter, s.width); !yield(row{line: l.number, cells: cells}) {
					return
				}
			}
		}
	}
	if len(top) == 0 || !s.openLog(top) {
		if err := s.sniff(top); err != nil {
			return err
		}
		s.noteComments(source)
	}
	// A log of two rows may be as wide as a KITTI pose, and is not two signals.
	const widestLog = 13
	rows := 0
	for _, l := range top {
		if l.number >= s.firstRow && !l.comment {
			rows++
		}
	}
	if s.transposes(rows, s.width, widestLog) && (s.option(Transpose) != "" || (s.header == nil && !s.pairs)) {
		return s.transposeText()
	}
	return nil
}

func (s *sheet) transposeText() error {
	var a array.Array
	numbers := numberReader{decimal: s.option(Decimal)}
	s.width = maxRows
	var names []string
	for r := range s.rows {
		if len(r.cells) > 1 && !numeric(r.cells[0]) && !isHole(r.cells[0]) && len(names) == a.Rows && unicode.IsLetter([]rune(r.cells[0] + " ")[0]) {
			names, r.cells = append(names, r.cells[0]), r.cells[1:]
		}
		a.Rows++
		if a.Rows > 1 && len(r.cells) != a.Cols {
			return text.ErrorAt(r.line, "the row has %d values, but the first has %d", len(r.cells), a.Cols)
		}
		a.Cols = len(r.cells)
		if a.Cols > maxRows || a.Cols == 0 || a.Rows > maxColumns || len(a.Values) > maxValues {
			return text.ErrorAt(r.line, "the limit is %d rows of 1 to %d values, and %d values in all", maxColumns, maxRows, maxValues)
		}
		for i := range r.cells {
			x, err := numbers.read(r, column{index: i, label: "this row", unit: plain})
			if err != nil {
				return err
			}
			a.Values = append(a.Values, x)
		}
	}
	s.header, s.headerLine = names, 0 // a line above the rows is now only a title
	if names != nil && len(names) < a.Rows {
		return errors.New("some rows start with a name and some do not")
	}
	s.openArray(a, true)
	return numbers.finish(s)
}

func (s *sheet) sniff(top []line) error {
	var first int
	s.delimiter, s.width, first = bestDelimiter(top)
	if delimiter, width, start := mostlyText(top); start >= 0 && (first < 0 || s.overlooks(top, first, delimiter, start)) {
		s.delimiter, s.width, first = delimiter, width, start
	}
	if first < 0 {
		return noNumbers(top)
	}
	s.pairs = s.delimiter == ',' && !slices.ContainsFunc(top[first:], func(l line) bool {
		_, err := number(strings.TrimSpace(l.text))
		return !l.comment && err != nil
	}) && slices.ContainsFunc(top[first:], func(l line) bool { return !l.comment && strings.Contains(l.text, ",") })
	if s.pairs && s.option(Decimal) == "comma" {
		s.delimiter, s.width = ';', 1
	}
	s.pairs, s.firstRow = s.pairs && s.option(Decimal) == "", top[first].number
	if numbered, err := s.numberedHeader(top[first:]); err != nil {
		return err
	} else if !numbered {
		if err := s.findHeader(top[:first]); err != nil {
			return err
		}
	}
	if s.header == nil && s.delimiter == spaces && (s.Kind == Poses || s.Kind == Points) {
		if s.header = tumHeader(top[first:]); s.header != nil {
			s.format = "a TUM trajectory"
		}
	}
	return nil
}

// isData reports whether cells are a row, perhaps with labels or holes.
func isData(cells []string) bool {
	const plenty = 4
	n := countNumeric(cells)
	return n > 0 && (2*n >= len(cells) || n >= plenty)
}

// bestDelimiter picks the delimiter that reads the most lines as rows of numbers
// of one width, and returns the index of the first such line.
func bestDelimiter(top []line) (best rune, bestWidth, first int) {
	first = -1
	bestScore := 0.0
	for _, delimiter := range delimiters {
		scores, starts := map[int]float64{}, map[int]int{}
		used := delimiter == ',' || delimiter == spaces
		for i, l := range top {
			if cells := split(nil, l.text, delimiter, maxColumns); !l.comment && isData(cells) {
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
			best, bestWidth, first, bestScore = delimiter, width, starts[width], score
		}
	}
	return best, bestWidth, first
}

// mostlyText is bestDelimiter for rows that have more text than numbers. Only a header
// shows that they are a table: it has no number, and most lines below it fit under it.
func mostlyText(top []line) (delimiter rune, width, first int) {
	const leastWidth = 3
	for _, delimiter := range delimiters[:len(delimiters)-1] { // text may have spaces
		width, first = 0, -1
		fitting, others := 0, 0
		for i, l := range top {
			cells := split(nil, l.text, delimiter, maxColumns)
			switch numbers := countNumeric(cells); {
			case l.comment:
			case first < 0 && numbers == 0:
				width = max(width, len(cells))
			case numbers > 0 && len(cells) > 1 && len(cells) <= width && width >= leastWidth:
				if first < 0 {
					first = i
				}
				fitting++
			case first >= 0:
				others++
			}
		}
		if fitting > others {
			return delimiter, len(split(nil, top[first].text, delimiter, maxColumns)), first
		}
	}
	return 0, 0, -1
}

// overlooks reports whether the layout that bestDelimiter found, from the line first,
// is only a chance reading of a table that is mostly text.
func (s *sheet) overlooks(top []line, first int, delimiter rune, start int) bool {
	if delimiter == s.delimiter {
		return start < first && !slices.ContainsFunc(top[start:first], func(l line) bool { return countNumeric(split(nil, l.text, delimiter, maxColumns)) == 0 })
	}
	cells := split(nil, top[first].text, s.delimiter, maxColumns)
	return countNumeric(cells) < len(cells) && slices.Index(delimiters, delimiter) < slices.Index(delimiters, s.delimiter)
}

func noNumbers(top []line) error {
	top = slices.DeleteFunc(top, func(l line) bool { return l.comment })
	if len(top) < 2 {
		return text.ErrorAt(0, "the file has no rows of numbers")
	}
	return text.ErrorAt(top[1].number, "%.60q is not a row of numbers, and nor is any near it", top[1].text)
}
