// Package starter holds the commented scenarios that `veriloop new` prints. None
// needs another file, and each runs as it is, but for the address of a real device.
package starter

import (
	"embed"
	"fmt"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

//go:embed *.yaml
var sources embed.FS

// Names lists the scenarios.
func Names() (names []string) {
	entries, _ := sources.ReadDir(".") // it is embedded
	for _, e := range entries {
		names = append(names, strings.TrimSuffix(e.Name(), ".yaml"))
	}
	return names
}

// Source returns the text of a scenario.
func Source(name string) (string, error) {
	data, err := sources.ReadFile(name + ".yaml")
	if err != nil {
		return "", fmt.Errorf("there is no scenario %.40q to start from%s\nhint: the names are %s", name, text.Nearest(name, Names()), strings.Join(Names(), ", "))
	}
	return string(data), nil
}

// Summary returns the first line of a scenario, which says what it shows.
func Summary(name string) string {
	source, _ := Source(name) // an unknown name has no summary
	first, _, _ := strings.Cut(source, "\n")
	return strings.TrimPrefix(first, "# ")
}
