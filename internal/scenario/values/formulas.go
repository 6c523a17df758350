package values

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
)

// Formulas reads formulas that share their variables, as those of a controller or a plant
// do. Declare the variables, call Let if the section has that key, read each formula, and
// then call Finish.
type Formulas struct {
	*formula.Scope
	let yamlfile.Node
}

// Formulas returns a reader that knows the params, and no variable yet.
func (s Scope) Formulas() *Formulas {
	f := &Formulas{Scope: formula.NewScope(s.Params)}
	for name, x := range s.Aliases {
		f.Constant(name, x)
	}
	for name, err := range s.TextColumns {
		f.Unavailable("is a column that is not all numbers ("+err.Error()+")", name)
	}
	return f
}

// Source returns the text of a formula. A list that lacks its quotes is a vector all the same.
func Source(n yamlfile.Node) string {
	if !n.IsList() {
		return n.Required().Text("")
	}
	var parts []string
	for _, item := range n.Items() {
		if parts = append(parts, Source(item)); len(parts) > formula.MaxLength {
			break // it is too long already
		}
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

// sources returns the texts of all the formulas in a list or a mapping.
func sources(n yamlfile.Node) (all []string) {
	switch {
	case n.IsMapping():
		for _, name := range n.Names() {
			all = append(all, sources(n.Get(name))...)
		}
	case n.IsList():
		for _, item := range n.Items() {
			all = append(all, sources(item)...)
		}
	case n.Present():
		all = append(all, n.Text(""))
	}
	return all
}

// SignalLength returns known, unless that is plan.Unknown. The signal is then as long as
// the formulas in the nodes need: up to the highest entry that they name, and at least 1
// if they name it at all.
func (s Scope) SignalLength(signal string, known int, nodes ...yamlfile.Node) int {
	if known != plan.Unknown {
		return known
	}
	var texts []string
	for _, n := range nodes {
		texts = append(texts, sources(n)...)
	}
	highest, whole := formula.Mentions(signal, texts...)
	named := func(n yamlfile.Node) bool { return n.IsMapping() && n.Get(signal).Present() }
	if whole && s.Params[signal] == nil && !slices.ContainsFunc(nodes, named) {
		highest = max(highest, 1)
	}
	return min(highest, MaxSignals)
}

// Let reads the key let.
func (f *Formulas) Let(n yamlfile.Node) {
	f.let = n
	for _, name := range n.Names() {
		n.Get(name).Fail(CheckOwnName(name))
		n.Get(name).Fail(f.Scope.Let(name, Source(n.Get(name))))
	}
}

// CheckOwnName refuses the names that a scenario may never give to a value of its own.
func CheckOwnName(name string) error {
	if slices.Contains([]string{"t", "members", "present", "served"}, name) {
		return errors.New(name + " is a variable of formulas\nhint: choose another name")
	}
	return formula.CheckName(name)
}

// Finish checks the lets that no formula has used.
func (f *Formulas) Finish() {
	if f.let.Present() && f.let.Err() == nil {
		f.fail(f.let, f.ParseLets())
	}
}

// fail records an error at n, or at the let in which it lies.
func (f *Formulas) fail(n yamlfile.Node, err error) {
	if in, ok := errors.AsType[*formula.LetError](err); ok {
		n, err = f.let.Get(in.Name), in.Err
	}
	n.Fail(err)
}

// One reads a formula of any length. It returns nil if the file has an error.
func (f *Formulas) One(n yamlfile.Node) *formula.Formula {
	source := Source(n)
	if n.Err() != nil {
		return nil
	}
	parsed, err := f.Parse(source)
	f.fail(n, err)
	return parsed
}

// Number is One for a formula that must be a number.
func (f *Formulas) Number(n yamlfile.Node) *formula.Formula {
	parsed := f.One(n)
	if parsed != nil && parsed.Len() != 1 {
		n.Failf("must be a number, but has %d entries\nhint: take one of them, or their sum, mean, min or max", parsed.Len())
		return nil
	}
	return parsed
}

// List reads a formula or a list of them, with at most so many entries in all. It returns
// nil for a missing node, and if the file has an error.
func (f *Formulas) List(n yamlfile.Node, most int) (list formula.List) {
	entries := 0
	for _, item := range n.Items() {
		parsed := f.One(item)
		if parsed == nil {
			return nil
		}
		list, entries = append(list, parsed), entries+parsed.Len()
		if entries > most {
			n.Failf("has over %d entries, which is the limit", most)
			return nil
		}
	}
	return list
}

// Required is List for a key that must have an entry.
func (f *Formulas) Required(n yamlfile.Node, most int) formula.List {
	if len(n.Required().Items()) == 0 {
		n.Failf("must have 1 to %d formulas", most)
	}
	return f.List(n, most)
}

// Names reports whether a word stands in one of the formulas under n.
func Names(n yamlfile.Node, word string) bool {
	isApart := func(c rune) bool { return c != '_' && !unicode.IsLetter(c) && !unicode.IsDigit(c) }
	return slices.ContainsFunc(sources(n), func(source string) bool { return slices.Contains(strings.FieldsFunc(source, isApart), word) })
}

// aRange finds 1..96, and not the ../ of a file's name.
var aRange = regexp.MustCompile(`[\d)]\s*\.\.\s*[\d(-]`)

// Constants reads a vector that may be given by formulas of ranges and params. A missing one is nil.
func (s Scope) Constants(n yamlfile.Node) []float64 {
	names := slices.AppendSeq(slices.Collect(maps.Keys(s.Params)), maps.Keys(s.Aliases))
	isNamed := func(name string) bool { return Names(n, name) }
	if n.IsMapping() || (!slices.ContainsFunc(names, isNamed) && !slices.ContainsFunc(sources(n), aRange.MatchString)) {
		return Vector(n, plan.Unknown)
	}
	if _, err := os.Stat(filepath.Join(n.Dir(), sources(n)[0])); err == nil && IsFileName(n) { // such as start.csv, beside a param start
		return Vector(n, plan.Unknown)
	}
	v, err := s.Formulas().List(n, formula.MaxEntries).Append(nil)
	n.Fail(err)
	if !matrix.AllFinite(v) {
		n.Failf("has a value that is not a finite number")
	}
	return v
}
