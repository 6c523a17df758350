package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxArgument is the size of the largest file that Argument takes along.
const maxArgument = 64 << 20

// Dir returns the folder that the node's file names are taken from.
func (n Node) Dir() string {
	if n.line == given {
		return "."
	}
	source, _ := n.place()
	return filepath.Dir(source.path)
}

// Path returns a file's name, taken from the folder of this file. [Node.Bundle]
// takes that file along.
func (n Node) Path() string {
	path := n.resolve(n.Required().Text(""))
	n.file.named[n.node] = path
	return path
}

func (n Node) resolve(name string) string {
	path := filepath.FromSlash(name)
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(n.Dir(), path)
}

// Needs says that the file which [Node.Path] named finds others in its own folder.
// [Node.Bundle] keeps them beside it, under the same names.
func (n Node) Needs(names ...string) { n.file.needs[n.node] = names }

// Argument reads a word of a command. If that is the relative name of a file of
// modest size, [Node.Bundle] takes the file along.
func (n Node) Argument() string {
	word := n.Required().Text("")
	if info, err := os.Stat(filepath.Join(n.Dir(), word)); err == nil && !filepath.IsAbs(word) && info.Mode().IsRegular() && info.Size() <= maxArgument {
		n.Path()
	}
	return word
}

// A Bundle is a file as it was read, made to stand in one folder with copies of
// the files that it names.
type Bundle struct {
	YAML  []byte
	Files map[string]string // the original of each name
}

// Bundle returns the bundle of a top level that has been read, and is to be saved
// under that name.
func (n Node) Bundle(name string) (Bundle, error) {
	b := Bundle{Files: map[string]string{name: ""}}
	root := expand(n.node, func(original, c *yaml.Node) {
		if path, ok := n.file.named[original]; ok {
			c.Value = b.add(c.Value, path, n.file.needs[original])
		}
	})
	delete(b.Files, name)
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(root), encoder.Close())
	b.YAML = out.Bytes()
	return b, err
}

// add returns what to write for a file that was written as written.
func (b Bundle) add(written, path string, needs []string) string {
	part := "" // as in file.mat:NAME
	if i := strings.LastIndexByte(path, ':'); i > 0 && !isFile(path) && isFile(path[:i]) {
		path, part = path[:i], path[i:]
	}
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	if !isFile(path) { // a device stays where it is
		return filepath.ToSlash(path)
	}
	name := filepath.FromSlash(strings.TrimSuffix(written, part))
	if !filepath.IsLocal(name) {
		name = filepath.Base(path)
		written = "./" + name + part
	}
	wanted := filepath.Base(name)
	for i := 2; !b.place(name, path, needs); i++ {
		name = fmt.Sprint(i, "-", wanted)
		if len(needs) > 0 { // they cannot be renamed
			name = fmt.Sprint(i, "/", wanted)
		}
		written = "./" + name + part
	}
	return written
}

// place adds a file with those that it needs, unless another has one of their names.
func (b Bundle) place(name, path string, needs []string) bool {
	group := map[string]string{filepath.Clean(name): path}
	for _, needed := range needs {
		group[filepath.Join(filepath.Dir(name), needed)] = filepath.Join(filepath.Dir(path), needed)
	}
	for own, original := range group {
		if other, taken := b.Files[own]; taken && other != original {
			return false
		}
	}
	maps.Copy(b.Files, group)
	return true
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
