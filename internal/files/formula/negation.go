package formula

import (
	"fmt"
	"slices"
	"strings"

	"github.com/expr-lang/expr/parser/lexer"
)

// checkNegations refuses a "not" or "!" whose reach is in doubt. Python reads
// "not t > 2" as not (t > 2), and C reads "!t * 2" as (!t) * 2. expr does neither.
// The syntax tree has lost its brackets, so this looks at the tokens.
func (s *syntax) checkNegations() error {
	tokens, source := s.tokens, []rune(s.source)
	between := func(first, end int) string {
		return strings.TrimSpace(string(source[tokens[first].From:tokens[end-1].To]))
	}
	for i, negation := range tokens {
		if !negation.Is(lexer.Operator, "not", "!") {
			continue
		}
		near := operandEnd(tokens, i+1)
		far := conditionEnd(tokens, near)
		if near == far || (negation.Value == "!" && tokens[near].Is(lexer.Operator, "+", "-")) {
			continue
		}
		hint := fmt.Sprintf("write %s (%s), or else (%s) %s", negation.Value, between(i+1, far), between(i, near), between(near, far))
		return s.errorAt(negation.From, fmt.Sprintf("it is not clear how far %q reaches", negation.Value), hint)
	}
	return nil
}

// operandEnd returns the index after the name, number, call, entry or bracket at i.
func operandEnd(tokens []lexer.Token, i int) int {
	for tokens[i].Is(lexer.Operator, "not", "!", "+", "-") {
		i++
	}
	if tokens[i].Is(lexer.Identifier) || tokens[i].Is(lexer.Number) {
		i++
	}
	for tokens[i].Is(lexer.Bracket, "(", "[") {
		i = bracketEnd(tokens, i)
	}
	return i
}

// conditionEnd returns the index of the first token from i on that ends a condition.
func conditionEnd(tokens []lexer.Token, i int) int {
	for !tokens[i].Is(lexer.EOF) && !slices.Contains([]string{"and", "or", "&&", "||", "?", ":", ",", ")", "]"}, tokens[i].Value) {
		if tokens[i].Is(lexer.Bracket, "(", "[") {
			i = bracketEnd(tokens, i)
		} else {
			i++
		}
	}
	return i
}

// bracketEnd returns the index after the bracket that closes the one at i.
func bracketEnd(tokens []lexer.Token, i int) int {
	for depth := 0; !tokens[i].Is(lexer.EOF); i++ {
		if tokens[i].Is(lexer.Bracket, "(", "[") {
			depth++
		} else if tokens[i].Is(lexer.Bracket, ")", "]") {
			depth--
		}
		if depth == 0 {
			return i + 1
		}
	}
	return i
}
