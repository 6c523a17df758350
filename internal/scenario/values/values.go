// Package values reads what many keys of a scenario take: matrices, bounds, tables and
// formulas. Like package yamlfile, it records the first error in the node's file.
package values

import (
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/shared/bgv"
)

// MaxSignals bounds a plant's inputs, and likewise its outputs. Whether the scheme
// can carry the law for so many is checked with the law.
const MaxSignals = bgv.MaxRows

// A Scope is what any value of one robot may depend on.
type Scope struct {
	Period time.Duration
	Params formula.Params
	// These come from a table of robots: the lower-case names of capitalised columns, and
	// why other columns give no params.
	Aliases     map[string]float64
	TextColumns map[string]error
}

// Choose returns the entry of a table that n names, or else the first.
func Choose[T any](n yamlfile.Node, table []T, nameOf func(T) string) T {
	var names []string
	for _, entry := range table {
		names = append(names, nameOf(entry))
	}
	return table[max(slices.Index(names, n.Choice(names...)), 0)]
}

// OneOrEach returns a node for each of so many signals, from a list or from one
// value for all. It returns none for a missing node.
func OneOrEach(n yamlfile.Node, count int, signal string) []yamlfile.Node {
	if !n.IsList() {
		return slices.Repeat(n.Items(), count)
	}
	if len(n.Items()) != count {
		n.Failf("has %s, but the plant has %s", text.Count(len(n.Items()), "value"), text.Count(count, signal))
	}
	return n.Items()
}

// HasAny reports whether n has one of the keys.
func HasAny(n yamlfile.Node, keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return n.Get(key).Present() })
}

// Warnings are the doubts about a robot, each once.
type Warnings []string

// Warnf adds one.
func (w *Warnings) Warnf(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(*w, warning) {
		*w = append(*w, warning)
	}
}
