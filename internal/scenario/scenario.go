// Package scenario reads scenario files. [Load] merges and checks one whole, and
// resolves it into a [plan.Plan]. The keys that all scenarios have are read here, and the
// others in the packages plants, laws and references. docs/scenarios.md describes the format.
package scenario

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
)

// The built-in scenarios.
const (
	Default = "khepera"
	Paper   = "paper"
)

// BuiltIn lists the scenarios that need no file.
func BuiltIn() []string {
	return []string{Default, Paper, "mpc", "policy", "formation", "charging", "valley", "carpark"}
}

const defaultSignalMax = 100

//go:embed builtin
var builtin embed.FS

// Source returns the text of a built-in scenario, if there is one of that name.
func Source(name string) (source string, ok bool) {
	data, err := builtin.ReadFile("builtin/" + name + ".yaml")
	return string(data), err == nil
}

// Load reads a file, or the built-in scenario of that name, merges it into its base, and
// changes it by assignments such as plant.noise=0.01.
func Load(name string, assignments ...string) (_ *plan.Plan, err error) {
	var root yamlfile.Node
	if source, ok := Source(name); ok {
		root, err = yamlfile.Parse(name, source)
	} else if root, err = yamlfile.Load(name); errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w\nhint: give a scenario file, or a built-in one: %s", err, strings.Join(BuiltIn(), ", "))
	}
	if err != nil {
		return nil, err
	}
	if root, err = (yamlfile.Bases{BuiltIn: Source, Replaces: replacedKey}).Resolve(root); err != nil {
		return nil, err
	}
	return readWith(name, root, assignments)
}

// With returns the plan of p's scenario, as further assignments change that.
func With(p *plan.Plan, assignments ...string) (*plan.Plan, error) {
	return readWith(p.Name, p.Source, assignments)
}

func readWith(name string, root yamlfile.Node, assignments []string) (_ *plan.Plan, err error) {
	for _, a := range assignments {
		if root, err = assign(root, a); err != nil {
			return nil, err
		}
	}
	return read(name, root)
}

// replacedKey gives, for each way to say how long a run is, the other.
var replacedKey = map[string]string{"steps": "duration", "duration": "steps"}

// assign is Node.Set, but steps and duration each replace the other.
func assign(root yamlfile.Node, assignment string) (yamlfile.Node, error) {
	key, value, _ := strings.Cut(assignment, "=")
	other := replacedKey[strings.TrimSpace(key)]
	if strings.TrimSpace(key) == "base" {
		return root, errors.New("only a file can name a base")
	}
	root, err := root.Set(assignment)
	if err != nil || other == "" || strings.TrimSpace(value) == "" {
		return root, err
	}
	return root.Set(other + "=")
}
