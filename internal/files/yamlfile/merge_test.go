package yamlfile

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

func TestMerge(t *testing.T) {
	for source, want := range map[string]string{
		"{base: {a: {b: 1, c: 2}, d: [1, 2]}, over: {a: {c: 3, e: 4}, d: [5]}}": "{a: {b: 1, c: 3, e: 4}, d: [5]}",
		"{base: {a: {b: 1}, c: none}, over: {a: null, c: {d: 1, e: null}}}":     "{c: {d: 1}}",
		"{x: &x {b: 1, c: 2}, base: {a: *x, d: *x}, over: {a: {<<: *x, b: 3}}}": "{a: {b: 3, c: 2}, d: {b: 1, c: 2}}",
		"{base: {a: 1}, over: }": "{a: 1}",
	} {
		root, err := Parse("s.yaml", source)
		if err != nil {
			t.Fatal(err)
		}
		before, _ := root.Bundle("s.yaml")
		b, err := root.Get("base").Merge(root.Get("over")).Bundle("s.yaml")
		after, _ := root.Bundle("s.yaml")
		if got := strings.TrimSpace(string(b.YAML)); got != want || err != nil || root.Err() != nil {
			t.Errorf("%s: got %s, %v, %v", source, got, err, root.Err())
		}
		if string(before.YAML) != string(after.YAML) {
			t.Errorf("%s became %s", source, after.YAML)
		}
	}
}

func TestMergedValuesKeepTheirPlace(t *testing.T) {
	root, err := Parse("in/s.yaml", "plant: {A: 1}\nrobots:\n  007:\n    plant:\n      B: b.csv\n      oops: 1\n  left:\n")
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(root.Get("robots").Names()); got != "[007 left]" {
		t.Errorf("the names are %s", got)
	}
	plant := root.Merge(root.Get("robots").Get("007")).Get("plant")
	if got := plant.Get("B").Path(); got != filepath.Join("in", "b.csv") {
		t.Errorf("the path is %s", got)
	}
	if got := fmt.Sprint(plant.Keys("A", "B").Err()); !strings.Contains(got, `s.yaml:6: plant: unknown key "oops"`) {
		t.Errorf("got %s", got)
	}
}

func TestANameMayNotRepeat(t *testing.T) {
	root, _ := Parse("s.yaml", "a: 1\nb: 2\na: 3")
	root.Names()
	if got := fmt.Sprint(root.Err()); got != `s.yaml:3: the key "a" appears twice` {
		t.Errorf("got %s", got)
	}
}
