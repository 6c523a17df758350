package values

import (
	"github.com/veriloop/veriloop/internal/control/linear"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
)

// Continuous reads whether a transfer function is in s, which it must say.
func Continuous(n yamlfile.Node) bool {
	if !n.Get("continuous").Present() {
		n.Failf("needs continuous: true if num and den are in powers of s, or false if they are in powers of z")
	}
	return n.Get("continuous").Bool(false)
}

// Transfer reads num and den, of a plant or of a controller.
func (s Scope) Transfer(n yamlfile.Node, continuous bool) linear.Transfer {
	num, den := Vector(n.Get("num").Required(), plan.Unknown), Vector(n.Get("den").Required(), plan.Unknown)
	t, err := linear.Realise(num, den, continuous, s.Period.Seconds())
	n.Fail(err)
	return t
}
