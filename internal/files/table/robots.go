package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

const (
	maxRobots      = 4096
	maxRobotsBytes = 16 << 20
)

// Robots is a table with a row for each robot.
type Robots struct {
	IDs     []string
	Columns []RobotColumn // all but the ids
}

// A RobotColumn has a number for each robot, taken as it is, or else an error that
// matters only to whoever uses the column.
type RobotColumn struct {
	Name, Unit string // "max power [kW]" gives max_power and kw
	Values     []float64
	Err        error
}

// Scaled reports whether other tables would convert the column's lengths or angles.
func (c RobotColumn) Scaled() bool {
	u := units[c.Unit]
	return (u.dimension == length || u.dimension == angle) && !u.isSI()
}

// ReadRobots reads a text table whose header has the named column of ids.
func ReadRobots(path, idColumn string) (Robots, error) {
	source, err := text.Read(path, maxRobotsBytes)
	if err != nil {
		return Robots{}, err
	}
	r, err := parseRobots(source, idColumn)
	for i, c := range r.Columns {
		r.Columns[i].Err = text.InFile(path, c.Err)
	}
	return r, text.InFile(path, err)
}

// A robotsHeader is the line that names the columns.
type robotsHeader struct {
	line
	delimiter rune
	cells     []string
	id        int // the column
}

// findRobotsHeader finds the line that names the column of ids. A title may have that
// word too, so the line wins below which a row has the most numbers, or else the most cells.
func findRobotsHeader(source, idColumn string) (best robotsHeader) {
	top := topLines(source)
	bestScore := -1
	for i, l := range top {
		for _, delimiter := range delimiters {
			cells := splitHeader(l.text, delimiter)
			id := slices.IndexFunc(cells, func(cell string) bool { return columnName(cell) == columnName(idColumn) })
			if id < 0 {
				id = slices.IndexFunc(cells, func(cell string) bool { return strings.EqualFold(columnName(cell), columnName(idColumn)) })
			}
			if id < 0 {
				continue
			}
			row, score := firstRobot(top[i+1:], delimiter, id), 0
			if len(row) <= len(cells) {
				score = len(row)
			}
			score += maxColumns * min(countNumeric(row), len(cells)-1)
			if score > bestScore || (score == bestScore && best.comment && l.number > best.number) {
				best, bestScore = robotsHeader{l, delimiter, cells, id}, score
			}
		}
	}
	return best
}

func firstRobot(below []line, delimiter rune, id int) []string {
	for _, l := range below {
		if cells := split(nil, l.text, delimiter, maxColumns); !l.comment && !isRobotsUnitRow(cells, id) {
			return cells
		}
	}
	return nil
}

// isRobotsUnitRow recognises a row that has words in some columns, but no number and no id.
func isRobotsUnitRow(cells []string, id int) bool {
	own := strings.ToLower(strings.Trim(row{cells: cells}.cell(column{index: id}), "[]()-–"))
	return len(cells) > 1 && countNumeric(cells) == 0 && slices.Contains([]string{"", "unit", "units", "text"}, own)
}

var (
	unitAfterName = regexp.MustCompile(`\s*[\[(]([^\])]*)[\])]$`)
	betweenWords  = regexp.MustCompile(`[\s\p{Zs}-]+`)
)

// columnName returns a header's cell without its unit, and with _ between its words.
func columnName(cell string) string {
	return betweenWords.ReplaceAllString(unitAfterName.ReplaceAllString(cell, ""), "_")
}

func parseRobots(source, idColumn string) (r Robots, _ error) {
	source = joinBrokenCells(source)
	header := findRobotsHeader(source, idColumn)
	if header.cells == nil {
		return r, fmt.Errorf("no line names a column %.60s\nhint: start the file with a header, as in id,dx,dy, or name the column of ids, as in robots: {file: cars.csv, id: box}", text.Line(idColumn))
	}
	if len(header.cells) > maxColumns {
		return r, text.ErrorAt(header.number, "the limit is %d columns", maxColumns)
	}
	var rows []row
	var unitRow row
	seen := map[string]bool{}
	for l := range lines(source) {
		if l.comment || l.number <= header.number {
			continue
		}
		at := row{line: l.number, cells: split(nil, l.text, header.delimiter, len(header.cells))}
		if rows == nil && unitRow.line == 0 && isRobotsUnitRow(at.cells, header.id) {
			unitRow = at
			continue
		}
		if err := header.checkRow(at, seen); err != nil {
			return r, err
		}
		id := at.cells[header.id]
		rows, r.IDs, seen[id] = append(rows, at), append(r.IDs, id), true
	}
	if rows == nil {
		return r, text.ErrorAt(header.number, "no row follows the header")
	}
	var err error
	r.Columns, err = header.readColumns(rows, unitRow)
	return r, err
}

func (h robotsHeader) checkRow(at row, seen map[string]bool) error {
	switch id := at.cell(column{index: h.id}); {
	case len(seen) == maxRobots:
		return text.ErrorAt(at.line, "the limit is %d rows", maxRobots)
	case len(at.cells) > len(h.cells):
		return text.ErrorAt(at.line, "the row has more values than the table's %s\nhint: with decimal commas, separate columns by semicolons", text.Count(len(h.cells), "column"))
	case id == "":
		return text.ErrorAt(at.line, "the id is missing")
	case seen[id]:
		return text.ErrorAt(at.line, "the id %.60q appears twice", id)
	case isTotal(id) && len(seen) > 1:
		return text.ErrorAt(at.line, "%q marks a row that sums up the others\nhint: remove the row", id)
	}
	return nil
}

func (h robotsHeader) readColumns(rows []row, unitRow row) (columns []RobotColumn, _ error) {
	var numbers numberReader
	named := map[string]bool{columnName(h.cells[h.id]): true}
	for i, cell := range h.cells {
		if i == h.id || (i == 0 && (cell == "" || cell == "Unnamed: 0")) { // pandas' index
			continue
		}
		at := column{index: i, label: fmt.Sprintf("column %.60q", cell), unit: plain}
		c := RobotColumn{Name: columnName(cell), Unit: strings.Trim(unitAfterName.FindString(cell), " []()")}
		c.Unit = strings.ToLower(cmp.Or(c.Unit, strings.Trim(unitRow.cell(at), "[]()")))
		c.Values, c.Err = numbers.readColumn(rows, at)
		switch {
		case c.Name == "" && c.Err != nil:
			continue
		case c.Name == "":
			return nil, text.ErrorAt(h.number, "column %d has no name", i+1)
		case named[c.Name]:
			return nil, text.ErrorAt(h.number, "two columns are named %.60q", c.Name)
		}
		columns, named[c.Name] = append(columns, c), true
	}
	if err := numbers.ambiguity(h.delimiter); err != nil {
		return nil, fmt.Errorf("%w\nhint: write decimals with a point, and no mark between thousands", err)
	}
	return columns, nil
}

// readColumn notes a column's decimal marks only if all of it is numbers.
func (r *numberReader) readColumn(rows []row, c column) (values []float64, _ error) {
	own := *r
	for _, at := range rows {
		x, err := own.read(at, c)
		if err != nil {
			return nil, err
		}
		values = append(values, x)
	}
	*r = own
	return values, nil
}
