package table

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Kind is the meaning of a table's columns.
type Kind int

// The kinds. The first two choose columns by name where there is a header.
const (
	Poses  Kind = iota // x, y and theta
	Points             // x and y
	Vector             // r1, r2, …, and perhaps a time column
	Matrix             // every column, with no units
)

// An Option is a key of a file's long form. It overrides a guess.
type Option string

// The options. Those up to Time name columns, by header or by number from 1.
const (
	X         Option = "x"
	Y         Option = "y"
	Theta     Option = "theta" // one column, or a quaternion's x, y, z and w
	Columns   Option = "columns"
	Time      Option = "time"
	Unit      Option = "unit"
	AngleUnit Option = "angle_unit"
	TimeUnit  Option = "time_unit"
	DateOrder Option = "date_order" // dmy or mdy
	Between   Option = "between"    // linear or hold
	Decimal   Option = "decimal"    // point or comma
	Lines     Option = "lines"      // the first line to read, and perhaps the last
	Transpose Option = "transpose"  // true or false
)

// Options lists those that a kind of table takes.
func (k Kind) Options() []Option {
	return append(map[Kind][]Option{
		Poses:  {X, Y, Theta, Time, Unit, AngleUnit, TimeUnit, DateOrder},
		Points: {X, Y, Time, Unit, TimeUnit, DateOrder},
		Vector: {Columns, X, Y, Time, Unit, AngleUnit, TimeUnit, DateOrder, Between},
		Matrix: {Columns},
	}[k], Decimal, Lines, Transpose)
}

// A Request says which file to read, and how.
type Request struct {
	Path     string
	Variable string // of a file that holds several
	Kind     Kind
	Width    int // for a Vector, the expected number of columns, or 0
	// Single is set if a Vector of unknown width probably has one column.
	Single bool
	Form   map[Option][]string
	// Key and File are as the scenario writes them, for hints.
	Key, File string
	// Fits, if set, says whether a table would serve. A hint guesses no other.
	Fits func(Table, Request) bool

	tried bool // it is being tried for a hint, so it needs none
}

func (r Request) option(o Option) string { return strings.Join(r.Form[o], ", ") }

// Holds reports whether each sample stays until the next, in place of a line between them.
func (r Request) Holds() bool { return r.option(Between) == "hold" }

// width returns the number of columns that is called for, or 0.
func (r Request) width() int {
	return map[Kind]int{Poses: 3, Points: 2, Vector: r.Width}[r.Kind]
}

// With returns the request with an option set, or with no values, removed.
func (r Request) With(o Option, values ...string) Request {
	form := map[Option][]string{}
	maps.Copy(form, r.Form)
	form[o], r.Form = values, form
	if len(values) == 0 {
		delete(form, o)
	}
	return r
}

// AsWaypoints returns the request that reads the same file without its heading.
func (r Request) AsWaypoints() Request {
	if r.Kind == Points {
		return r
	}
	r.Kind, r.Key = Points, "waypoints"
	return r.With(Theta).With(AngleUnit)
}

// AsPoses returns the request that reads the same file with a heading.
func (r Request) AsPoses() Request {
	r.Kind, r.Key = Poses, "poses"
	return r
}

// String returns the line of a scenario that makes this request.
func (r Request) String() string {
	var options []string
	for _, o := range r.Kind.Options() {
		values := slices.Clone(r.Form[o])
		for i, v := range values {
			values[i] = scalar(v)
		}
		if len(values) == 1 {
			options = append(options, string(o)+": "+values[0])
		} else if len(values) > 1 {
			options = append(options, string(o)+": ["+strings.Join(values, ", ")+"]")
		}
	}
	if options == nil {
		return r.Key + ": " + scalar(r.File)
	}
	return r.Key + ": {file: " + scalar(r.File) + ", " + strings.Join(options, ", ") + "}"
}

var plainScalar = regexp.MustCompile(`^[\w./][\w./-]*$`)

func scalar(s string) string {
	if plainScalar.MatchString(s) {
		return s
	}
	return strconv.Quote(s)
}

// check refuses the values that no file could make sense of.
func (r Request) check() error {
	for o, words := range map[Option][]string{Decimal: {"point", "comma"}, Transpose: {"true", "false"}, DateOrder: {dayFirst, monthFirst}, Between: {"linear", "hold"}} {
		if v := r.option(o); v != "" && !slices.Contains(words, v) {
			return fmt.Errorf("%s must be %s, not %.40q", o, strings.Join(words, " or "), v)
		}
	}
	for o, want := range map[Option]dimension{Unit: length, AngleUnit: angle, TimeUnit: duration} {
		name := strings.ToLower(r.option(o))
		if u, known := units[name]; name != "" && (!known || (u.dimension != want && (o != Unit || r.Kind != Vector))) {
			return fmt.Errorf("%s: %.40q is not one of %s", o, name, unitsOf[want])
		}
	}
	if r.option(Between) != "" && r.option(Time) == "" {
		return errors.New("between needs time, the column that says when each sample begins")
	}
	if first, last := r.lineRange(); first < 1 || last < first || len(r.Form[Lines]) > 2 {
		return errors.New("lines must be the first line to read, or [first, last], counted from 1")
	}
	return r.checkColumns()
}

func (r Request) checkColumns() error {
	if n := len(r.Form[Theta]); n > 1 && n != 4 {
		return errors.New("theta must be one column, or a quaternion's four: [qx, qy, qz, qw]")
	}
	if max(len(r.Form[X]), len(r.Form[Y]), len(r.Form[Time])) > 1 || len(r.Form[Columns]) > maxColumns {
		return fmt.Errorf("x, y and time name one column each, and columns at most %d", maxColumns)
	}
	if r.Kind == Vector && ((r.option(X) == "") != (r.option(Y) == "") || (r.option(X) != "" && r.option(Columns) != "")) {
		return errors.New("give both x and y, or else columns")
	}
	return nil
}

func (r Request) lineRange() (first, last int) {
	bounds := []int{1, math.MaxInt}
	for i, v := range r.Form[Lines][:min(len(r.Form[Lines]), 2)] {
		bounds[i], _ = strconv.Atoi(v) // 0 is refused
	}
	return bounds[0], bounds[1]
}

// window blanks the lines that are not to be read. The others keep their numbers.
func (r Request) window(source string) string {
	first, last := r.lineRange()
	if r.option(Lines) == "" {
		return source
	}
	start, end, number := 0, 0, 0
	for l := range strings.Lines(source) {
		number++
		if number < first {
			start += len(l)
		}
		if number <= last {
			end += len(l)
		}
	}
	return strings.Repeat("\n", min(first-1, number)) + source[start:end]
}

// withLines returns the request that reads only those lines; 0 keeps a bound.
func (r Request) withLines(first, last int) Request {
	oldFirst, oldLast := r.lineRange()
	first, last = max(first, oldFirst), cmp.Or(last, oldLast)
	if last == math.MaxInt {
		return r.With(Lines, strconv.Itoa(first))
	}
	return r.With(Lines, strconv.Itoa(first), strconv.Itoa(last))
}
