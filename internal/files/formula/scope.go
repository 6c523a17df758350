package formula

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// maxLets is the most names that Let may define in a scope.
const maxLets = 256

// Params are named numbers and vectors that are known at loading. They are not copied,
// so nothing may change them.
type Params map[string][]float64

// A Scope holds the names that some formulas share. A param, a let or a part hides a
// variable of the same name.
//
// One goroutine declares the names and parses the formulas. After that the scope is
// complete, and any number may evaluate them.
type Scope struct {
	params      Params
	constants   Params
	variables   []*variable // in the order in which they were declared
	parts       []part
	lets        []*let
	unavailable map[string]string // why a name cannot be used
	named       []string          // the constants that formulas have used
	memory      int               // the entries that a frame needs
	work        int
}

// A span is a stretch of a frame's memory.
type span struct{ start, length int }

type variable struct {
	span
	name      string
	numbered  bool // its entries have names too
	usedWhole bool // by some formula so far
}

// A part is some entries of a variable under a name of their own.
type part struct {
	span
	name, of string
}

type let struct {
	name, source string
	formula      *Formula // nil until it is first needed
}

// A LetError is an error in the formula of a let.
type LetError struct {
	Name string
	Err  error
}

func (e *LetError) Error() string { return fmt.Sprintf("in %s: %v", e.Name, e.Err) }
func (e *LetError) Unwrap() error { return e.Err }

// NewScope returns a scope with no variables.
func NewScope(params Params) *Scope {
	return &Scope{params: params}
}

func (s *Scope) reserve(length int) span {
	s.memory += length
	return span{s.memory - length, length}
}

// Variable declares a value of so many entries, which is given at each evaluation.
func (s *Scope) Variable(name string, length int) {
	s.variables = append(s.variables, &variable{span: s.reserve(length), name: name})
}

// Signal declares a variable whose entries may be named too: x1, x2 and so on for x.
func (s *Scope) Signal(name string, length int) {
	s.variables = append(s.variables, &variable{span: s.reserve(length), name: name, numbered: true})
}

// Constant declares a number that is known at loading, and so may give a length. Any
// other name hides it.
func (s *Scope) Constant(name string, x float64) {
	if s.constants == nil {
		s.constants = Params{}
	}
	s.constants[name] = []float64{x}
}

// Named reports whether any formula so far has used a constant.
func (s *Scope) Named(constant string) bool { return slices.Contains(s.named, constant) }

// Defines reports whether a param or a let has that name.
func (s *Scope) Defines(name string) bool { return s.params[name] != nil || s.letIndex(name) >= 0 }

// Unavailable says why some names, and their entries, cannot be used while they are not
// declared. The reason reads on from a name.
func (s *Scope) Unavailable(reason string, names ...string) {
	if s.unavailable == nil {
		s.unavailable = map[string]string{}
	}
	for _, name := range names {
		s.unavailable[name] = reason
	}
}

// Part names some entries of a declared variable. The first is counted from 0.
func (s *Scope) Part(name, of string, first, length int) error {
	if err := s.checkFree(name); err != nil {
		return err
	}
	if hidden := s.variable(name); hidden != nil && hidden.usedWhole {
		return fmt.Errorf("%s already stands for something else in these formulas\nhint: choose another name", name)
	}
	s.parts = append(s.parts, part{span{s.variable(of).start + first, length}, name, of})
	return nil
}

// Let names a formula, which may use the lets before it. It is parsed when another
// formula first uses it, or by [Scope.ParseLets], so it may also use variables that
// are declared after it. A frame evaluates it at most once.
func (s *Scope) Let(name, source string) error {
	if len(s.lets) == maxLets {
		return fmt.Errorf("the limit is %d names", maxLets)
	}
	if err := s.checkFree(name); err != nil {
		return err
	}
	s.lets = append(s.lets, &let{name: name, source: source})
	return nil
}

// ParseLets parses the lets that no formula has used. An error is a [*LetError].
func (s *Scope) ParseLets() error {
	for i := range s.lets {
		if _, err := s.parseLet(i); err != nil {
			return err
		}
	}
	return nil
}

func (s *Scope) parseLet(i int) (*Formula, error) {
	l := s.lets[i]
	if l.formula != nil {
		return l.formula, nil
	}
	f, err := s.parse(l.source, i)
	if _, inAnother := errors.AsType[*LetError](err); err != nil && !inAnother {
		err = &LetError{l.name, err}
	}
	l.formula = f
	return f, err
}

// Parse reads a formula. An error shows its place, and is a [*LetError] if that is in a let.
func (s *Scope) Parse(source string) (*Formula, error) { return s.parse(source, len(s.lets)) }

func (s *Scope) parse(source string, visibleLets int) (*Formula, error) {
	parsed, err := cachedSyntax(source)
	if err != nil {
		return nil, err
	}
	c := compiler{syntax: parsed, scope: s, visibleLets: visibleLets}
	v, err := c.compile(parsed.tree)
	if err != nil {
		return nil, err
	}
	return &Formula{scope: s, source: parsed.source, value: v, reads: c.reads, canFail: c.canFail}, nil
}

func (s *Scope) checkFree(name string) error {
	if err := CheckName(name); err != nil {
		return err
	}
	signal, number := splitEntry(name)
	whole := s.variable(signal)
	switch {
	case s.params[name] != nil:
		return fmt.Errorf("%s is already a param\nhint: choose another name", name)
	case s.letIndex(name) >= 0 || s.partIndex(name) >= 0:
		return fmt.Errorf("the name %s is given twice\nhint: choose another name", name)
	case number > 0 && whole != nil && whole.numbered:
		return fmt.Errorf("%s is an entry of %s\nhint: choose another name", name, signal)
	}
	return nil
}

// variable returns nil if there is none of that name.
func (s *Scope) variable(name string) *variable {
	for _, v := range s.variables {
		if v.name == name {
			return v
		}
	}
	return nil
}

func (s *Scope) letIndex(name string) int {
	return slices.IndexFunc(s.lets, func(l *let) bool { return l.name == name })
}

func (s *Scope) partIndex(name string) int {
	return slices.IndexFunc(s.parts, func(p part) bool { return p.name == name })
}

// listNames is the hint for an unknown name.
func (s *Scope) listNames(visibleLets int) string {
	var variables []string
	for _, v := range s.variables {
		if v.numbered {
			variables = append(variables, Numbered(v.name, v.length)...)
		} else {
			variables = append(variables, v.name)
		}
	}
	names := slices.Concat(abridge(variables), slices.Sorted(maps.Keys(s.constants)))
	for _, p := range s.parts {
		names = append(names, p.name)
	}
	for _, l := range s.lets[:visibleLets] {
		names = append(names, l.name)
	}
	names = append(names, slices.Sorted(maps.Keys(s.params))...)
	return "the names here are " + strings.Join(append(names, "pi"), ", ")
}

// abridge shortens x1, x2, x3 to x1…x3.
func abridge(names []string) (short []string) {
	signal := func(name string) string { return strings.TrimRight(name, "0123456789") }
	for len(names) > 0 {
		n := 1
		for n < len(names) && signal(names[n]) == signal(names[0]) {
			n++
		}
		if n > 2 {
			short = append(short, names[0]+"…"+names[n-1])
		} else {
			short = append(short, names[:n]...)
		}
		names = names[n:]
	}
	return short
}
