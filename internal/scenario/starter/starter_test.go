package starter_test

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scenario/starter"
)

func TestAStarterSaysSoIfItIsNotTheBuiltInOfItsName(t *testing.T) {
	system := func(name string) []any {
		s, err := scenario.Load(name)
		if err != nil {
			t.Fatal(err)
		}
		return []any{s.Robots[0].Plant.Type, s.Robots[0].Plant.X0, s.Length(), s.Robots[0].Reference.At(s.Length() / 2)}
	}
	for _, name := range starter.Names() {
		if !slices.Contains(scenario.BuiltIn(), name) {
			continue
		}
		source, _ := starter.Source(name)
		path := filepath.Join(t.TempDir(), name+".yaml")
		if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
		differs := !reflect.DeepEqual(system(path), system(name))
		if says := strings.Contains(source, "not the built-in scenario of `veriloop run "+name); says != differs {
			t.Errorf("%s differs from the built-in: %v; it says so: %v", name, differs, says)
		}
	}
}

func TestEveryBuiltInCanBePrintedAndSaved(t *testing.T) {
	for _, name := range scenario.BuiltIn() {
		listed := name
		if slices.Contains(starter.Names(), name) {
			listed = "builtin/" + name
		}
		printed, err := starter.Source(listed)
		if want, _ := scenario.Source(name); err != nil || printed != want || !slices.Contains(starter.All(), listed) {
			t.Errorf("%s is not printed: %v", listed, err)
		}
		path := filepath.Join(t.TempDir(), "saved.yaml")
		if err := os.WriteFile(path, []byte(printed), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := scenario.Load(path); err != nil {
			t.Error(err)
		}
	}
}
