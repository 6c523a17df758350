package formula

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser/lexer"
)

var identifier = regexp.MustCompile(`^[\pL_][\pL\d_]{0,63}$`)

// IsIdentifier reports whether a text has the form of a name.
func IsIdentifier(name string) bool { return identifier.MatchString(name) }

// CheckName returns an error unless a formula could use a value of that name. The
// functions of vectors, such as sum, leave their names free.
func CheckName(name string) error {
	if !IsIdentifier(name) {
		return fmt.Errorf("%.80q is not a name for a formula\nhint: use up to 64 letters, digits and _, and start with a letter", name)
	}
	parsed, err := cachedSyntax(name)
	keyword := err != nil
	if err == nil {
		_, isName := parsed.tree.(*ast.IdentifierNode)
		keyword = !isName
	}
	if keyword || isPi(name) || name == "clip" || ofOne[name] != nil || ofTwo[name] != nil {
		return fmt.Errorf("%q already has a meaning in formulas\nhint: choose another name", name)
	}
	return nil
}

func isPi(name string) bool { return name == "pi" || name == "π" }

// splitEntry splits x12 into x and 12. The number is 0 for a name of another form.
func splitEntry(name string) (signal string, number int) {
	signal = strings.TrimRight(name, "0123456789")
	number, err := strconv.Atoi(name[len(signal):])
	if err != nil || name[len(signal)] == '0' {
		return name, 0
	}
	return signal, number
}

// Mentions tells how long a signal must be for some formulas. It returns the highest
// entry that they name, as y3 or y[3], and whether they name the signal in any other way.
// It passes over a formula that does not parse.
func Mentions(signal string, sources ...string) (highest int, whole bool) {
	for _, source := range sources {
		parsed, err := cachedSyntax(source)
		if err != nil {
			continue
		}
		for i, token := range parsed.tokens {
			name, number := splitEntry(token.Value)
			if !token.Is(lexer.Identifier) || name != signal {
				continue
			}
			if number == 0 {
				number = literalIndex(parsed.tokens[i+1:])
			}
			highest, whole = max(highest, number), whole || number == 0
		}
	}
	return highest, whole
}

// literalIndex returns 3 for tokens that begin with [3], and otherwise 0.
func literalIndex(tokens []lexer.Token) int {
	if len(tokens) < 3 || !tokens[0].Is(lexer.Bracket, "[") || !tokens[2].Is(lexer.Bracket, "]") {
		return 0
	}
	number, _ := strconv.Atoi(tokens[1].Value)
	return number
}
