// Package starter holds the commented scenarios that `veriloop new` prints beside the
// built-in ones. None needs another file, and each runs as it is, but for the address of a
// real device.
package starter

import (
	"embed"
	"fmt"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/scenario"
)

//go:embed *.yaml
var sources embed.FS

const builtInPrefix = "builtin/"

// Names lists the starters.
func Names() (names []string) {
	entries, _ := sources.ReadDir(".") // it is embedded
	for _, e := range entries {
		names = append(names, strings.TrimSuffix(e.Name(), ".yaml"))
	}
	return names
}

// All lists the starters, and then the built-in scenarios. One of those has a prefix if
// a starter has its name.
func All() []string {
	all := Names()
	for _, name := range scenario.BuiltIn() {
		if slices.Contains(Names(), name) {
			name = builtInPrefix + name
		}
		all = append(all, name)
	}
	return all
}

// Source returns the text of any of All.
func Source(name string) (string, error) {
	if data, err := sources.ReadFile(name + ".yaml"); err == nil {
		return string(data), nil
	}
	if source, ok := scenario.Source(strings.TrimPrefix(name, builtInPrefix)); ok {
		return source, nil
	}
	return "", fmt.Errorf("there is no scenario %.40q to start from%s\nhint: the names are %s", name, text.Nearest(name, All()), strings.Join(All(), ", "))
}

// Summary returns the first line of a scenario, which says what it shows.
func Summary(name string) string {
	source, _ := Source(name) // an unknown name has no summary
	first, _, _ := strings.Cut(source, "\n")
	return strings.TrimPrefix(first, "# ")
}
