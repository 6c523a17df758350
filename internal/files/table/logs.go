package table

import (
	"slices"
	"strings"
)

const motive = "Motive's CSV"

// openLog recognises the exports whose first cell says what wrote them. Their rows
// may be mostly text or empty, so they are not guessed at.
func (s *sheet) openLog(top []line) bool {
	if i := slices.IndexFunc(top, func(l line) bool { return startsWithCell(l, "Format Version") }); i > 0 {
		top = top[i:] // below a title, Motive's y must still be checked
	}
	for _, delimiter := range []rune{',', ';', '\t'} {
		cells := split(nil, top[0].text, delimiter, maxColumns)
		if len(cells) < 2 || len(top) < 2 {
			continue
		}
		header := 0
		switch {
		case cells[0] == "__time":
			// A row has the values of one topic, and the rest are empty.
			s.format, s.gaps = "PlotJuggler's CSV", true
		case cells[0] == "time" && top[0].comment && strings.HasPrefix(cells[1], "field"):
			s.format = "rostopic's CSV"
			s.declared.time = "ns"
		case cells[0] == "Format Version":
			header, cells = s.motiveHeader(top, delimiter)
			if cells == nil {
				continue
			}
			s.format, s.gaps = motive, true // a hidden body has empty cells
		default:
			continue
		}
		s.delimiter, s.width = delimiter, len(cells)
		s.header, s.headerLine, s.firstRow = cells, top[header].number, top[header].number+1
		return true
	}
	return false
}

func startsWithCell(l line, cell string) bool {
	rest, found := strings.CutPrefix(strings.TrimLeft(l.text, `" `), cell)
	return found && strings.IndexAny(strings.TrimLeft(rest, `" `), ",;\t") == 0
}

// motiveHeader joins the rows that OptiTrack's Motive puts above each column, as
// in "robot Position X". Markers are named so that a rigid body comes first.
func (s *sheet) motiveHeader(top []line, delimiter rune) (index int, names []string) {
	index = slices.IndexFunc(top, func(l line) bool { return startsWithCell(l, "Frame") })
	if index < 2 {
		return 0, nil
	}
	cells := func(i int) []string { return split(nil, top[i].text, delimiter, maxColumns) }
	names, settings := cells(index), cells(0)
	if i := slices.Index(settings, "Length Units"); i >= 0 && i+1 < len(settings) {
		s.declared.length = strings.ToLower(settings[i+1])
	}
	var kinds, bodies []string
	for i := 1; i < index-1; i++ {
		if above := cells(i); slices.Contains(above[:min(2, len(above))], "Name") {
			kinds, bodies = cells(i-1), above
		}
	}
	if kinds == nil && index >= 5 { // older versions do not label the rows of types, names and ids
		kinds, bodies = cells(1), cells(2)
	}
	hasBody := slices.Contains(kinds, "Rigid Body")
	for i, quantity := range cells(index - 1) {
		if i == len(names) { // a marker's error has no axis
			names = append(names, "")
		}
		if quantity == "" {
			continue
		}
		if i < min(len(kinds), len(bodies)) {
			if hasBody && kinds[i] != "Rigid Body" {
				quantity = "Marker"
			}
			quantity = bodies[i] + " " + quantity
		}
		names[i] = strings.TrimSpace(quantity + " " + names[i])
	}
	return index, names
}

// tumHeader returns the names of a TUM trajectory, which often has none: a time, a
// place and a unit quaternion, between spaces.
func tumHeader(rows []line) []string {
	names, before := []string{"timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"}, 0.0
	for i, l := range rows {
		if l.comment {
			continue
		}
		var v []float64
		cells := split(nil, l.text, spaces, len(names))
		for _, cell := range cells {
			if x, err := number(cell); err == nil {
				v = append(v, x)
			}
		}
		if len(cells) != len(names) || len(v) != len(names) || (i > 0 && v[0] < before) {
			return nil
		}
		if !isUnit(v[4:]) {
			return nil
		}
		before = v[0]
	}
	return names
}
