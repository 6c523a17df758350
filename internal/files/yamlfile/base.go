package yamlfile

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	baseKey  = "base"
	maxBases = 16
)

// Bases says how a file is merged into the one that its key base names.
type Bases struct {
	// BuiltIn returns the text of a base that is no file, if there is one of that name.
	BuiltIn func(name string) (source string, ok bool)
	// Replaces gives, for some keys of the top level, another that it removes from the base.
	Replaces map[string]string
}

// Resolve returns the top level of a file, merged into its base, and that into its own.
// Mappings are merged in turn, unless they differ in their key type. null removes a key,
// and any other value replaces the base's. Each value keeps its file and line.
func (b Bases) Resolve(root Node) (Node, error) {
	if !root.IsMapping() || !root.Get(baseKey).Present() {
		return root, nil
	}
	name := root.Get(baseKey)
	base, err := b.load(name)
	name.Fail(err)
	if root.Err() != nil {
		return root, root.Err()
	}
	if base, err = b.Resolve(root.adopt(base).CheckVersion()); err != nil {
		return root, err
	}
	root.file.base = base.node
	base.pairs()                                     // it must be a mapping
	root.node, _ = root.with([]string{baseKey}, nil) // only a list gives an error
	for own, other := range b.Replaces {
		if root.Get(own).Present() && base.IsMapping() {
			base.node, _ = base.with([]string{other}, nil)
		}
	}
	root.node = base.merge(root, Node.overlay).node
	return root, root.Err()
}

// Base returns the top level that the node's file was merged into. It may be missing.
func (n Node) Base() Node { return Node{file: n.file, line: 1}.child("", n.file.base) }

func (b Bases) load(name Node) (Node, error) {
	word, sources := name.Text(""), name.file.sources
	source, builtIn := b.BuiltIn(word)
	path := word
	if !builtIn {
		path = name.resolve(word)
	}
	switch {
	case word == "":
		return Node{}, errors.New("expected the name of a file")
	case !builtIn && slices.ContainsFunc(sources, func(s textSource) bool { return sameFile(s.path, path) }):
		var cycle []string
		for _, s := range sources {
			cycle = append(cycle, s.path)
		}
		return Node{}, fmt.Errorf("a file cannot be its own base: %s → %s", strings.Join(cycle, " → "), path)
	case len(sources) > maxBases:
		return Node{}, fmt.Errorf("a file has at most %d bases below it", maxBases)
	case builtIn:
		return Parse(path, source)
	}
	return Load(path)
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

// adopt returns a copy of another file's top level that belongs to n's file.
func (n Node) adopt(other Node) Node {
	offset := len(n.file.sources) * linesPerSource
	n.file.sources = append(n.file.sources, other.file.sources[0])
	n.node, n.line = nil, other.line+offset
	if other.Present() {
		n.node = expand(other.node, func(_, c *yaml.Node) { c.Line += offset })
	}
	return n
}

// overlay returns what becomes of a base's value under that mapping.
func (n Node) overlay(over Node) Node {
	if !n.IsMapping() {
		return over
	}
	if own, other := n.Get("type"), over.Get("type"); own.Present() && other.Present() && !own.Is(other.Text("")) {
		return over
	}
	return n.merge(over, Node.overlay)
}

// Paths returns the files that were read: the one that was loaded, its bases, and those
// that their values have named.
func (n Node) Paths() (paths []string) {
	for _, s := range n.file.sources {
		paths = append(paths, s.path)
	}
	bundle, _ := n.Bundle("") // its files are listed even if its text cannot be written
	for _, original := range bundle.Files {
		paths = append(paths, original)
	}
	slices.Sort(paths)
	return paths
}
