package yamlfile

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A Node is a value in a file, or the place where one is missing.
type Node struct {
	file *file
	node *yaml.Node // nil if missing or null
	name string     // such as plant.x0
	line int
}

func (n Node) child(name string, value *yaml.Node) Node {
	c := Node{file: n.file, name: name, line: n.line}
	if value == nil {
		return c
	}
	c.line = value.Line
	if value.Kind == yaml.AliasNode {
		value = value.Alias
	}
	if value.Tag != "!!null" {
		c.node = value
	}
	return c
}

// place returns where the node was written.
func (n Node) place() (_ textSource, line int) {
	return n.file.sources[n.line/linesPerSource], n.line % linesPerSource
}

// Err returns the file's first error.
func (n Node) Err() error { return n.file.err }

// Fail records err at this node, unless it is nil or the file has an error.
func (n Node) Fail(err error) {
	if err == nil || n.file.err != nil {
		return
	}
	source, line := n.place()
	if slices.Contains(source.tabs, line) {
		err = fmt.Errorf("%w\n%s", err, tabHint)
	}
	if n.name != "" {
		err = fmt.Errorf("%s: %w", n.name, err)
	}
	n.file.err = fmt.Errorf("%s:%d: %w", source.path, line, err)
	if n.line == given {
		n.file.err = fmt.Errorf("%s, with --set: %w", source.path, err)
	}
}

// Failf is Fail with a format.
func (n Node) Failf(format string, args ...any) { n.Fail(fmt.Errorf(format, args...)) }

// Present reports whether the node has a value.
func (n Node) Present() bool { return n.node != nil }

// IsList reports whether the node is a list.
func (n Node) IsList() bool { return n.Present() && n.node.Kind == yaml.SequenceNode }

// IsMapping reports whether the node is keys with values.
func (n Node) IsMapping() bool { return n.Present() && n.node.Kind == yaml.MappingNode }

// Key returns the last part of the node's name.
func (n Node) Key() string { return n.name[strings.LastIndexByte(n.name, '.')+1:] }

// Required fails if the node has no value.
func (n Node) Required() Node {
	if !n.Present() {
		n.Failf("a value is required")
	}
	return n
}

// entries returns a mapping's keys and values in turn, merged ones last.
func (n Node) entries() (own, merged []*yaml.Node) {
	if !n.Present() {
		return nil, nil
	}
	if n.node.Kind != yaml.MappingNode {
		n.Failf("expected keys with values, as in \"key: value\"")
		return nil, nil
	}
	if !slices.ContainsFunc(n.node.Content, func(c *yaml.Node) bool { return c.Tag == "!!merge" }) {
		return slices.Clip(n.node.Content), nil
	}
	for pair := range slices.Chunk(n.node.Content, 2) {
		if pair[0].Tag == "!!merge" {
			o, m := n.child(n.name, pair[1]).entries()
			merged = slices.Concat(merged, o, m)
		} else {
			own = append(own, pair...)
		}
	}
	return own, merged
}

// Keys fails unless the node is missing or has only these keys, once each.
func (n Node) Keys(known ...string) Node {
	own, merged := n.entries()
	all, seen := slices.Concat(own, merged), map[string]bool{}
	for i := 0; i < len(all) && n.Err() == nil; i += 2 {
		key, at := all[i].Value, n.child(n.name, all[i])
		if !slices.Contains(known, key) {
			at.Failf("unknown key %.60q%s\nhint: the keys here are %s", key, text.Nearest(key, known), strings.Join(known, ", "))
		} else if seen[key] && i < len(own) {
			at.Failf("the key %q appears twice", key)
		}
		seen[key] = true
	}
	return n
}

// Get returns the value of a key.
func (n Node) Get(key string) Node {
	name := strings.TrimPrefix(n.name+"."+key, ".")
	own, merged := n.entries()
	for pair := range slices.Chunk(append(slices.Clip(own), merged...), 2) {
		if pair[0].Value == key {
			return n.child(name, pair[1])
		}
	}
	return n.child(name, nil)
}

// Items returns the elements of a list. Any other value is a list of one.
func (n Node) Items() []Node {
	if !n.IsList() {
		if n.Present() {
			return []Node{n}
		}
		return nil
	}
	items := make([]Node, len(n.node.Content))
	for i, value := range n.node.Content {
		items[i] = n.child(n.name, value)
	}
	return items
}
