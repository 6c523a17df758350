package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

const (
	maxRosterRows  = 4096
	maxRosterBytes = 16 << 20
)

// A Roster is a table with a row for each robot.
type Roster struct {
	IDs     []string
	Columns []string    // all but id
	Rows    [][]float64 // a value for each of Columns
}

// ReadRoster reads a text table whose header has a column id. The other columns are
// numbers, and are taken as they are.
func ReadRoster(path string) (Roster, error) {
	source, err := text.Read(path, maxRosterBytes)
	if err != nil {
		return Roster{}, err
	}
	r, err := parseRoster(source)
	return r, text.InFile(path, err)
}

func isID(cell string) bool { return strings.EqualFold(cell, "id") }

// rosterHeader finds the line that names a column id. A title may have that word
// too, so the line whose next has the most numbers wins.
func rosterHeader(source string) (header line, delimiter rune, names []string) {
	var top []line
	for l := range lines(source) {
		top = append(top, l)
		if len(top) == sampleLines {
			break
		}
	}
	best := -1
	for i, l := range top {
		for _, d := range []rune{';', '\t', '|', ',', spaces} {
			cells, score := split(nil, l.text, d, maxColumns), 0
			if !slices.ContainsFunc(cells, isID) {
				continue
			}
			if next := slices.IndexFunc(top[i+1:], func(l line) bool { return !l.comment }); next >= 0 {
				score = min(countNumeric(split(nil, top[i+1+next].text, d, maxColumns)), len(cells)-1)
			}
			if score > best || (score == best && header.comment && l.number > header.number) {
				header, delimiter, names, best = l, d, cells, score
			}
		}
	}
	return header, delimiter, names
}

func parseRoster(source string) (r Roster, _ error) {
	header, delimiter, names := rosterHeader(source)
	if names == nil {
		return r, errors.New("no line names a column id\nhint: start the file with a header, as in id,dx,dy")
	}
	id := slices.IndexFunc(names, isID)
	var columns []column
	for i, name := range names {
		switch {
		case i >= maxColumns:
			return r, text.ErrorAt(header.number, "the limit is %d columns", maxColumns)
		case i == id, i == 0 && (name == "" || name == "Unnamed: 0"): // pandas' index
		case name == "":
			return r, text.ErrorAt(header.number, "column %d has no name", i+1)
		case isID(name) || slices.Contains(r.Columns, name):
			return r, text.ErrorAt(header.number, "two columns are named %.60q", name)
		default:
			r.Columns = append(r.Columns, name)
			columns = append(columns, column{index: i, label: fmt.Sprintf("column %.60q", name), unit: plain})
		}
	}
	var numbers numberReader
	for l := range lines(source) {
		if l.comment || l.number <= header.number {
			continue
		}
		at := row{line: l.number, cells: split(nil, l.text, delimiter, len(names))}
		if err := r.checkRow(at, id, len(names)); err != nil {
			return r, err
		}
		values := make([]float64, len(columns))
		for i, c := range columns {
			var err error
			if values[i], err = numbers.read(at, c); err != nil {
				return r, fmt.Errorf("%w\nhint: every column but id must have a number in every row", err)
			}
		}
		r.IDs, r.Rows = append(r.IDs, at.cells[id]), append(r.Rows, values)
	}
	if r.IDs == nil {
		return r, text.ErrorAt(header.number, "no row follows the header")
	}
	if err := numbers.ambiguity(delimiter); err != nil {
		return r, fmt.Errorf("%w\nhint: write decimals with a point, and no mark between thousands", err)
	}
	return r, nil
}

func (r Roster) checkRow(at row, id, width int) error {
	switch {
	case len(r.IDs) == maxRosterRows:
		return text.ErrorAt(at.line, "the limit is %d rows", maxRosterRows)
	case len(at.cells) > width:
		return text.ErrorAt(at.line, "the row has more values than the table's %s\nhint: with decimal commas, separate columns by semicolons", text.Count(width, "column"))
	case at.lacks(column{index: id}):
		return text.ErrorAt(at.line, "the id is missing")
	case slices.Contains(r.IDs, at.cells[id]):
		return text.ErrorAt(at.line, "the id %.60q appears twice", at.cells[id])
	case isTotal(at.cells[id]) && len(r.IDs) > 1:
		return text.ErrorAt(at.line, "%q marks a row that sums up the others\nhint: remove the row", at.cells[id])
	}
	return nil
}
