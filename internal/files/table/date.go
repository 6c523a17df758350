package table

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The values of the option DateOrder.
const (
	dayFirst   = "dmy"
	monthFirst = "mdy"
)

// A date is a cell such as "17.02.2026 06:00", "2/17/26 6:00 AM" or "06:00", taken apart.
type date struct {
	year, month, day int
	// swappable is set if only the order says which is the day. It is then taken as first.
	swappable bool
	dotted    bool
	clock     time.Duration // since midnight, less the zone's offset
	zone      string        // empty if there is none, and UTC if its offset is known
}

var (
	yearFirst   = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:$|[Tt/_]|,?\s+)`)
	yearLast    = regexp.MustCompile(`^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?:$|,?\s+)`)
	dayAndMonth = regexp.MustCompile(`^(\d\d?)[- ]([A-Za-z]{3,9})[- ](\d{4})(?:$|,?\s+)`)
	monthAndDay = regexp.MustCompile(`^([A-Za-z]{3,9}) (\d\d?),? (\d{4})(?:$|,?\s+)`)
	timeOfDay   = regexp.MustCompile(`^(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:[\s\p{Zs}]*([AaPp][Mm]))?\s*([A-Z]{1,5})?\s*(?:([-+])(\d\d?)(?::?(\d\d))?)?$`)
)

// zoneHours has the zones whose names mean one thing only.
var zoneHours = map[string]int{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}

// digits returns the number that a pattern has matched, or 0 for none.
func digits(s string) int {
	n, _ := strconv.Atoi(s)
	return n
}

func monthNamed(name string) int {
	return 1 + slices.IndexFunc(strings.Fields("january february march april may june july august september october november december"),
		func(month string) bool { return strings.HasPrefix(month, strings.ToLower(name)) })
}

func isDate(cell string) bool {
	_, ok := parseDate(cell)
	return ok
}

func parseDate(cell string) (d date, ok bool) {
	d, rest := cutDay(cell)
	if rest == "" {
		return d, cell != ""
	}
	m := timeOfDay.FindStringSubmatch(rest)
	if m == nil {
		return d, false
	}
	hour, minute, second, half, zone := digits(m[1]), digits(m[2]), digits(m[3]), strings.ToLower(m[5]), m[6]
	if hour > 24 || minute > 59 || second > 59 || (half != "" && hour > 12) {
		return d, false
	}
	if half != "" {
		hour %= 12
	}
	if half == "pm" {
		hour += 12
	}
	nanosecond := digits((m[4] + "000000000")[:9])
	d.clock = time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + time.Duration(second)*time.Second + time.Duration(nanosecond)

	d.zone = zone
	if sign := m[7]; sign != "" {
		d.clock, d.zone = d.clock-time.Duration(digits(sign+m[8]))*time.Hour-time.Duration(digits(sign+m[9]))*time.Minute, "UTC"
	} else if hours, known := zoneHours[zone]; known {
		d.clock, d.zone = d.clock-time.Duration(hours)*time.Hour, "UTC"
	}
	return d, true
}

// cutDay reads the year, month and day, if the cell starts with them.
func cutDay(cell string) (_ date, rest string) {
	if m := yearFirst.FindStringSubmatch(cell); m != nil {
		return date{year: digits(m[1]), month: digits(m[2]), day: digits(m[3])}, cell[len(m[0]):]
	}
	// 26-02-17 may as well start with its year.
	if m := yearLast.FindStringSubmatch(cell); m != nil && (len(m[4]) == 4 || m[2] != "-") {
		year := digits(m[4])
		if len(m[4]) == 2 {
			year += 2000
		}
		return date{year: year, month: digits(m[3]), day: digits(m[1]), swappable: true, dotted: m[2] == "."}, cell[len(m[0]):]
	}
	if m := dayAndMonth.FindStringSubmatch(cell); m != nil {
		return date{year: digits(m[3]), month: monthNamed(m[2]), day: digits(m[1])}, cell[len(m[0]):]
	}
	if m := monthAndDay.FindStringSubmatch(cell); m != nil {
		return date{year: digits(m[3]), month: monthNamed(m[1]), day: digits(m[2])}, cell[len(m[0]):]
	}
	return date{year: 1970, month: 1, day: 1}, cell
}

// time returns false if the calendar has no such day.
func (d date) time(order string) (_ time.Time, exists bool) {
	if d.swappable && order == monthFirst {
		d.day, d.month = d.month, d.day
	}
	midnight := time.Date(d.year, time.Month(d.month), d.day, 0, 0, 0, 0, time.UTC)
	return midnight.Add(d.clock), int(midnight.Month()) == d.month && midnight.Day() == d.day
}

// findDateOrder finds out whether a column's dates start with the day or with the month.
// It returns nothing if they do not tell, and the order would change their distances.
func (s *sheet) findDateOrder(c column) (order string, line int) {
	var first *date
	for at := range s.rows {
		d, ok := parseDate(at.cell(c))
		switch {
		case !ok || !d.swappable:
			if first == nil {
				return dayFirst, 0
			}
		case d.month > 12:
			return monthFirst, 0
		case d.day > 12 || d.dotted: // nobody puts the month first between dots
			return dayFirst, 0
		case first == nil:
			first = &d
		case d.day != first.day || d.month != first.month || d.year != first.year:
			line = cmp.Or(line, at.line)
		}
	}
	if line > 0 {
		return "", line
	}
	return dayFirst, 0
}
