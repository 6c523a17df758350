package formula

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/parser/lexer"

	"github.com/veriloop/veriloop/internal/files/text"
)

// syntax is a formula's text, parsed but with its names not looked up. It is immutable.
type syntax struct {
	source string
	tokens []lexer.Token
	tree   ast.Node
}

// typeset replaces what is pasted from papers and from MATLAB. It also parts "?.",
// which expr takes for one operator in t>0?.5:0.
var typeset = strings.NewReplacer("−", "-", "×", "*", "·", "*", "≤", "<=", "≥", ">=", "≠", "!=", "\u00a0", " ", "\n", " ", "\r", " ", "\t", " ",
	".*", " *", "./", " /", ".^", " ^", "~", "!", "?.", "? .")

// syntaxCache saves thousands of robots from each parsing the same texts.
var syntaxCache = struct {
	sync.Mutex
	bySource map[string]*syntax
}{bySource: map[string]*syntax{}}

func cachedSyntax(source string) (*syntax, error) {
	const mostCached = 1024
	syntaxCache.Lock()
	defer syntaxCache.Unlock()
	if s := syntaxCache.bySource[source]; s != nil {
		return s, nil
	}
	s, err := parseSyntax(source)
	if err != nil {
		return nil, err
	}
	if len(syntaxCache.bySource) == mostCached {
		clear(syntaxCache.bySource)
	}
	syntaxCache.bySource[source] = s
	return s, nil
}

func parseSyntax(source string) (*syntax, error) {
	source = strings.TrimSpace(source)
	if n := utf8.RuneCountInString(source); n > MaxLength {
		return nil, fmt.Errorf("the formula has %d characters, and the limit is %d", n, MaxLength)
	} else if n == 0 {
		return nil, errors.New("the formula is empty")
	}
	s := &syntax{source: typeset.Replace(source)}
	// expr would drop what follows as a comment, and so read 7//2 as 7.
	for _, comment := range []string{"//", "/*"} {
		if before, _, found := strings.Cut(s.source, comment); found {
			return nil, s.errorAt(utf8.RuneCountInString(before), comment+" is not an operator", "")
		}
	}
	tree, err := parser.Parse(s.source)
	if mistake, ok := errors.AsType[*file.Error](err); ok {
		return nil, s.explain(mistake)
	} else if err != nil {
		return nil, err
	}
	s.tree = tree.Node
	s.tokens, err = lexer.Lex(file.NewSource(s.source))
	if err != nil {
		return nil, err
	}
	return s, s.checkNegations()
}

func (s *syntax) explain(e *file.Error) error {
	switch {
	case strings.Contains(e.Message, "EOF"):
		return s.errorAt(utf8.RuneCountInString(s.source), "the formula ends too soon", "")
	case strings.HasPrefix(e.Message, "bad number"), strings.HasPrefix(e.Message, "unexpected token Identifier"), strings.HasPrefix(e.Message, `unexpected token Bracket("(")`):
		return s.errorAt(e.From, text.Line(e.Message), "write a product with *, as in 2*sin(t)")
	case strings.HasPrefix(e.Message, "unexpected token Number") && strings.Contains(s.source, "["):
		return s.errorAt(e.From, text.Line(e.Message), "put commas between a vector's entries, as in [1, 2]")
	}
	return s.errorAt(e.From, text.Line(e.Message), "")
}

// errorAt shows the text around a character, with a mark under it.
func (s *syntax) errorAt(at int, message, hint string) error {
	const margin = 35
	source := []rune(s.source)
	at = max(0, min(at, len(source)))
	before := text.Line(string(source[max(0, at-margin):at]))
	after := text.Line(string(source[at:min(len(source), at+margin)]))
	if hint != "" {
		hint = "\nhint: " + hint
	}
	return fmt.Errorf("%s, at character %d\n  %s%s\n  %s^%s", message, at+1, before, after, strings.Repeat(" ", utf8.RuneCountInString(before)), hint)
}
