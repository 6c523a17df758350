package values

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

// Bounds reads NAME_min and NAME_max. One number stands for all, and null for no bound.
func Bounds(n yamlfile.Node, name string, length int) control.Bounds {
	b := control.Unbounded(max(length, 0))
	for _, side := range []struct {
		key    string
		values []float64
		open   []string // the ways to write an infinite bound
	}{
		{name + "_min", b.Low, []string{"none", "-.inf", "-inf"}},
		{name + "_max", b.High, []string{"none", ".inf", "inf", "+.inf", "+inf"}},
	} {
		at := n.Get(side.key)
		items := at.Items()
		switch {
		case !at.Present() || n.Err() != nil:
			continue
		case IsFileName(at):
			copy(side.values, Vector(at, length))
			continue
		case !at.IsList():
			items = slices.Repeat(items, len(side.values))
		case len(items) != length:
			at.Failf("has %s, but must have %d, or be one number for all", text.Count(len(items), "value"), length)
			continue
		}
		for i, item := range items {
			if !slices.ContainsFunc(side.open, item.Is) {
				side.values[i] = item.Float(side.values[i])
			}
		}
	}
	for i, low := range b.Low {
		if low > b.High[i] {
			n.Get(name+"_min").Failf("the bounds of %s%d cross: %s_min is %v, above %s_max, which is %v", name, i+1, name, low, name, b.High[i])
		}
	}
	return b
}
