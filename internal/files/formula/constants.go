package formula

import (
	"fmt"
	"regexp"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"
)

// Constants are named numbers that a formula may use. A variable of the same name
// hides one.
type Constants map[string]float64

var identifier = regexp.MustCompile(`^[\pL_][\pL\d_]{0,63}$`)

// CheckName returns an error unless a formula could use a constant of that name.
func CheckName(name string) error {
	if !identifier.MatchString(name) {
		return fmt.Errorf("%.80q is not a name for a formula\nhint: use up to 64 letters, digits and _, and start with a letter", name)
	}
	tree, err := parser.Parse(name)
	keyword := err != nil
	if err == nil {
		_, isName := tree.Node.(*ast.IdentifierNode)
		keyword = !isName
	}
	if keyword || isPi(name) || name == "clip" || ofOne[name] != nil || ofTwo[name] != nil {
		return fmt.Errorf("%q already has a meaning in formulas\nhint: choose another name", name)
	}
	return nil
}

func isPi(name string) bool { return name == "pi" || name == "π" }
