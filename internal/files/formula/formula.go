// Package formula reads arithmetic such as "t > 2 ? 0.5*sin(x1) : 0".
//
// expr-lang/expr parses the text, and this package evaluates the part of that
// language which is arithmetic, comparison and ?:. Every value is a float64, so
// 1/2 is 0.5. A comparison gives 1 or 0, and a condition holds unless it is 0.
// A formula has no loop, so its length bounds its cost.
package formula

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/veriloop/veriloop/internal/files/text"
)

// MaxLength is the most characters that a formula may have.
const MaxLength = 1000

// A Formula is immutable, and safe for concurrent use.
type Formula struct {
	source string
	value  evaluator
	used   map[int]bool
}

// typeset replaces what is pasted from papers and from MATLAB. It also parts "?.",
// which expr takes for one operator in t>0?.5:0.
var typeset = strings.NewReplacer("−", "-", "×", "*", "·", "*", "≤", "<=", "≥", ">=", "≠", "!=", "\u00a0", " ", "\n", " ", "\r", " ", "\t", " ",
	".*", " *", "./", " /", ".^", " ^", "~", "!", "?.", "? .")

// Parse reads a formula of the named variables. An error shows its place.
func Parse(source string, variables ...string) (*Formula, error) {
	return Constants{}.Parse(source, variables...)
}

// Parse is the function [Parse] for a formula that may use these constants too.
func (constants Constants) Parse(source string, variables ...string) (*Formula, error) {
	source = strings.TrimSpace(source)
	if n := utf8.RuneCountInString(source); n > MaxLength {
		return nil, fmt.Errorf("the formula has %d characters, and the limit is %d", n, MaxLength)
	} else if n == 0 {
		return nil, errors.New("the formula is empty")
	}
	c := compiler{source: typeset.Replace(source), variables: variables, constants: constants, used: map[int]bool{}}
	// expr would drop what follows as a comment, and so read 7//2 as 7.
	for _, comment := range []string{"//", "/*"} {
		if before, _, found := strings.Cut(c.source, comment); found {
			return nil, c.errorAt(utf8.RuneCountInString(before), comment+" is not an operator", "")
		}
	}
	tree, err := parser.Parse(c.source)
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		return nil, c.syntaxError(syntax)
	} else if err != nil {
		return nil, err
	}
	value, err := c.compile(tree.Node)
	if err != nil {
		return nil, err
	}
	if err := c.checkNegations(); err != nil {
		return nil, err
	}
	return &Formula{source: c.source, value: value, used: c.used}, nil
}

// Eval returns the formula's value, which may be infinite or NaN. The values are
// those of the variables given to [Parse], in their order.
func (f *Formula) Eval(values ...float64) float64 { return f.value(values) }

// Uses reports whether the formula names the variable at that index.
func (f *Formula) Uses(variable int) bool { return f.used[variable] }

// String returns the formula's text.
func (f *Formula) String() string { return f.source }

// Numbered returns the names prefix1 to prefixN.
func Numbered(prefix string, n int) []string {
	var names []string
	for i := range n {
		names = append(names, fmt.Sprint(prefix, i+1))
	}
	return names
}

func (c *compiler) syntaxError(e *file.Error) error {
	switch {
	case strings.Contains(e.Message, "EOF"):
		return c.errorAt(utf8.RuneCountInString(c.source), "the formula ends too soon", "")
	case strings.HasPrefix(e.Message, "bad number"), strings.HasPrefix(e.Message, "unexpected token Identifier"), strings.HasPrefix(e.Message, `unexpected token Bracket("(")`):
		return c.errorAt(e.From, text.Line(e.Message), "write a product with *, as in 2*sin(t)")
	}
	return c.errorAt(e.From, text.Line(e.Message), "")
}

// errorAt shows the text around a character, with a mark under it.
func (c *compiler) errorAt(at int, message, hint string) error {
	const margin = 35
	source := []rune(c.source)
	at = max(0, min(at, len(source)))
	before := text.Line(string(source[max(0, at-margin):at]))
	after := text.Line(string(source[at:min(len(source), at+margin)]))
	if hint != "" {
		hint = "\nhint: " + hint
	}
	return fmt.Errorf("%s, at character %d\n  %s%s\n  %s^%s", message, at+1, before, after, strings.Repeat(" ", utf8.RuneCountInString(before)), hint)
}
