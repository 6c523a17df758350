package yamlfile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// resolve writes the files, and resolves own/s.yaml.
func resolve(t *testing.T, files map[string]string) (Node, error) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	root, err := Load("own/s.yaml")
	if err != nil {
		t.Fatal(err)
	}
	builtIn := func(name string) (string, bool) { return "{a: built-in, b: 1}", name == "paper" }
	return Bases{builtIn, map[string]string{"steps": "duration"}}.Resolve(root)
}

func TestAFileIsMergedIntoItsBase(t *testing.T) {
	for _, c := range [][3]string{
		{"{a: {b: 1, c: 2}, d: [1, 2], e: 3}", "a: {c: 3}, d: [5], e: null", "{a: {b: 1, c: 3}, d: [5]}"},
		{"{a: {type: ode, x0: 1}}", "a: {type: modbus, unit: 2}", "{a: {type: modbus, unit: 2}}"},
		{"{a: {type: ode, x0: 1}}", "a: {type: ODE, dx: 2}", "{a: {type: ODE, x0: 1, dx: 2}}"},
		{"{robots: [a]}", "robots: {b: null, c: {}}", "{robots: {b: null, c: {}}}"},
		{"{robots: {a: null}}", "robots: {b: {}}", "{robots: {a: null, b: {}}}"},
		{"{duration: 5, a: 1}", "steps: 3", "{a: 1, steps: 3}"},
		{"{x: &x {b: 1}, a: {<<: *x, c: 2}}", "a: {b: 2}", "{x: {b: 1}, a: {c: 2, b: 2}}"},
		{"{base: paper, b: 2}", "c: 3", "{a: built-in, b: 2, c: 3}"},
		{"{base: paper}", "a: null", "{b: 1}"},
		{"{a: 1}", "", "{a: 1}"},
	} {
		root, err := resolve(t, map[string]string{"base.yaml": c[0], "own/s.yaml": "{base: ../base.yaml, " + c[1] + "}"})
		whole, _ := root.Bundle("s.yaml")
		if got := strings.TrimSpace(string(whole.YAML)); got != c[2] || err != nil {
			t.Errorf("%s into %s: got %s, %v", c[1], c[0], got, err)
		}
	}
}

func TestAValueKeepsItsOwnFileAndFolder(t *testing.T) {
	root, err := resolve(t, map[string]string{
		"own/s.yaml": "base: ../common/base.yaml\nplant: {B: m.csv}", "own/m.csv": "1",
		"common/base.yaml": "\nplant:\n  A: m.csv\n  oops: 1", "common/m.csv": "2",
	})
	if err != nil {
		t.Fatal(err)
	}
	plant := root.Get("plant")
	if a, b := plant.Get("A").Path(), plant.Get("B").Path(); a != "common/m.csv" || b != "own/m.csv" {
		t.Errorf("the paths are %s and %s", a, b)
	}
	if whole, _ := root.Bundle("s.yaml"); !strings.Contains(string(whole.YAML), "B: ./2-m.csv") || len(root.Paths()) != 4 || !slices.Contains(root.Paths(), "common/base.yaml") {
		t.Errorf("the whole is\n%s\nfrom %v", whole.YAML, root.Paths())
	}
	if got := fmt.Sprint(plant.Keys("A", "B").Err()); !strings.HasPrefix(got, `common/base.yaml:4: plant: unknown key "oops"`) {
		t.Errorf("got %s", got)
	}
}

func TestABadBaseIsNamed(t *testing.T) {
	for base, want := range map[string]string{
		"base: own/../own/s.yaml": "base.yaml:1: base: a file cannot be its own base: own/s.yaml → base.yaml → own/s.yaml",
		"base: base.yaml":         "cannot be its own base",
		"base: none.yaml":         "none.yaml",
		"base: [a, b]":            "base.yaml:1: base: expected a single value",
		"[1, 2]":                  "base.yaml:1: expected keys with values",
		"a: [":                    "own/s.yaml:1: base: base.yaml:1: not valid YAML",
		"version: 2":              "base.yaml:1: version: 2 is not supported",
		"a: 1\na: 2":              `base.yaml:2: the key "a" appears twice`,
	} {
		_, err := resolve(t, map[string]string{"base.yaml": base, "own/s.yaml": "base: ../base.yaml\nversion: 1"})
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v", base, err)
		}
	}
}
