package yamlfile_test

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

func set(source string, assignments ...string) (yamlfile.Node, error) {
	root, err := yamlfile.Parse(filepath.Join("in", "s.yaml"), source)
	for _, a := range assignments {
		if err == nil {
			root, err = root.Set(a)
		}
	}
	return root, err
}

func TestSet(t *testing.T) {
	for _, c := range [][3]string{
		{"{a: 1, b: 2}", "a=3", "{a: 3, b: 2}"},
		{"{a: 1}", " b.c = [1, 2] ", "{a: 1, b: {c: [1, 2]}}"},
		{"{a: 1, b: 2}", "a=", "{b: 2}"},
		{"{a: 1}", "b.c=null", "{a: 1}"},
		{"{a: none}", "a.b=2", "{a: {b: 2}}"},
		{"{a: 1}", "a=t >= 2 ? 0.5 : 0", "{a: 't >= 2 ? 0.5 : 0'}"},
		{"{a: &x {k: 1}, b: *x}", "a.k=2", "{a: {k: 2}, b: {k: 1}}"},
		{"{a: &x {k: 1, j: 1}, b: {<<: *x, j: 5}}", "b.k=2", "{a: {k: 1, j: 1}, b: {j: 5, k: 2}}"},
	} {
		root, err := set(c[0], c[1])
		if err != nil {
			t.Fatal(c, err)
		}
		if b, err := root.Bundle("s.yaml"); err != nil || string(b.YAML) != c[2]+"\n" {
			t.Errorf("%v: got %s, %v", c, b.YAML, err)
		}
	}
}

func TestSetNamesItsMistakes(t *testing.T) {
	for assignment, want := range map[string]string{
		"a": "not an assignment", "a..b=1": "not an assignment", "=1": "not an assignment",
		"list.1=2": "list is a list", "a=[1,": "not valid YAML", "a=x": "with --set: a: ", "c=1": `--set: unknown key "c"`,
	} {
		root, err := set("a: 1\nlist: [1]\n", assignment)
		if err == nil {
			root.Keys("a", "list").Get("a").Float(0)
			err = root.Err()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, not %q", assignment, err, want)
		}
	}
}

func TestABundleHoldsEveryFileThatIsNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"in/sub/a.csv", "in/m.mat", "m.mat", "s.yaml", "in/run.py"} {
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil || os.WriteFile(name, nil, 0o644) != nil {
			t.Fatal("cannot write", name)
		}
	}
	root, err := set("{a: sub/a.csv, b: 'm.mat:A', c: 'm.mat:B', d: ../s.yaml, e: gone, run: [python3, run.py]}", "f=m.mat")
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range strings.Fields("a b c d e f") {
		root.Get(key).Path()
	}
	for _, word := range root.Get("run").Items() {
		word.Argument()
	}
	b, err := root.Bundle("s.yaml")
	here, _ := os.Getwd()
	want := map[string]string{"sub/a.csv": "in/sub/a.csv", "m.mat": "in/m.mat", "2-s.yaml": "s.yaml", "run.py": "in/run.py", "2-m.mat": "m.mat"}
	if !maps.EqualFunc(b.Files, want, func(got, want string) bool { return got == filepath.Join(here, want) }) || err != nil {
		t.Errorf("got %v, %v", b.Files, err)
	}
	if got := string(b.YAML); got != "{a: sub/a.csv, b: 'm.mat:A', c: 'm.mat:B', d: ./2-s.yaml, e: "+here+"/in/gone, run: [python3, run.py], f: ./2-m.mat}\n" {
		t.Errorf("got %s", got)
	}
}

func TestABundleKeepsNeededFilesBesideTheirOwner(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"in/a/m.onnx", "in/w.data", "m.onnx"} {
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil || os.WriteFile(name, nil, 0o644) != nil {
			t.Fatal("cannot write", name)
		}
	}
	root, err := set("{gains: w.data, near: a/m.onnx, far: ../m.onnx}")
	if err != nil {
		t.Fatal(err)
	}
	root.Get("gains").Path()
	for _, key := range []string{"near", "far"} {
		root.Get(key).Path()
		root.Get(key).Needs("w.data")
	}
	b, err := root.Bundle("s.yaml")
	here, _ := os.Getwd()
	want := map[string]string{"w.data": "in/w.data", "a/m.onnx": "in/a/m.onnx", "a/w.data": "in/a/w.data", "2/m.onnx": "m.onnx", "2/w.data": "w.data"}
	if !maps.EqualFunc(b.Files, want, func(got, want string) bool { return got == filepath.Join(here, want) }) || err != nil {
		t.Errorf("got %v, %v", b.Files, err)
	}
	if got := string(b.YAML); got != "{gains: w.data, near: a/m.onnx, far: ./2/m.onnx}\n" {
		t.Errorf("got %s", got)
	}
}

func FuzzSet(f *testing.F) {
	f.Add("a: &x {k: 1}\nb: {<<: *x}\n", "b.k=[1, {c: 2}]")
	f.Fuzz(func(t *testing.T, source, assignment string) {
		root, err := set(source, assignment)
		if err != nil || !root.Present() {
			return
		}
		if b, err := root.Bundle("s.yaml"); err == nil && len(b.YAML) == 0 {
			t.Error("the bundle is empty")
		}
	})
}
