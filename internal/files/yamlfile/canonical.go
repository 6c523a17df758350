package yamlfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Canonical returns the node as a text that does not depend on its layout, the order of
// its keys, or how a number is spelt.
func (n Node) Canonical() string {
	var parts []string
	switch {
	case !n.Present():
		return "null"
	case n.IsList():
		for _, item := range n.Items() {
			parts = append(parts, item.Canonical())
		}
		return "[" + strings.Join(parts, ",") + "]"
	case n.IsMapping():
		for _, name := range slices.Sorted(slices.Values(n.Names())) {
			parts = append(parts, fmt.Sprintf("%q:%s", name, n.Get(name).Canonical()))
		}
		return "{" + strings.Join(parts, ",") + "}"
	}
	if x, err := strconv.ParseFloat(n.node.Value, 64); err == nil {
		return fmt.Sprint(x)
	}
	return strconv.Quote(n.node.Value)
}
