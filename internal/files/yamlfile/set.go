package yamlfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// given is the line of a value that came from [Node.Set].
const given = 0

// Set applies an assignment such as plant.x0=[1, 2] to the top level of a file.
// An empty value or null removes the key. A file name in the value is taken from
// the working folder.
func (n Node) Set(assignment string) (Node, error) {
	key, source, found := strings.Cut(assignment, "=")
	path := strings.Split(strings.TrimSpace(key), ".")
	if !found || slices.Contains(path, "") {
		return n, fmt.Errorf("%.80q is not an assignment\nhint: write key.path=VALUE, as in plant.noise=0.01", assignment)
	}
	value, err := parseValue(strings.TrimSpace(source))
	if err == nil {
		n.node, err = n.with(path, value)
	}
	if err != nil {
		return n, fmt.Errorf("%.80s: %w", assignment, err)
	}
	return n, n.Err()
}

// parseValue takes text as it stands, so that a formula needs no quotes, unless
// it starts like a list, a mapping or a quotation.
func parseValue(source string) (*yaml.Node, error) {
	if source == "" || source == "null" || source == "~" {
		return nil, nil
	}
	if !strings.ContainsAny(source[:1], `[{"'`) {
		return &yaml.Node{Kind: yaml.ScalarNode, Value: source}, nil
	}
	value, err := Parse("the value", source)
	if err != nil || value.node == nil {
		return nil, err
	}
	return expand(value.node, func(_, c *yaml.Node) { c.Line = given }), nil
}

// with returns a copy of the mapping that has value at path. Whatever shares the
// original through an alias stays as it was.
func (n Node) with(path []string, value *yaml.Node) (*yaml.Node, error) {
	if len(path) == 0 {
		return value, nil
	}
	if n.IsList() {
		return nil, errors.New(strings.TrimSpace(n.name + " is a list, which can only be set whole, as in [1, 2]"))
	}
	out := &yaml.Node{Kind: yaml.MappingNode, Line: given}
	if !n.Present() || n.node.Kind != yaml.MappingNode {
		if value == nil {
			return n.node, nil
		}
		n.node = out
	}
	inner, err := n.Get(path[0]).with(path[1:], value)
	own, merged := n.entries()
	out.Line, out.Style = n.node.Line, n.node.Style
	key, seen := &yaml.Node{Kind: yaml.ScalarNode, Value: path[0], Line: given}, map[string]bool{}
	for i, pair := range slices.Collect(slices.Chunk(slices.Concat(own, merged), 2)) {
		name := pair[0].Value
		if name == path[0] {
			pair = []*yaml.Node{pair[0], inner}
		}
		if pair[1] != nil && (2*i < len(own) || !seen[name]) {
			out.Content = append(out.Content, pair...)
		}
		seen[name] = true
	}
	if inner != nil && !seen[path[0]] {
		out.Content = append(out.Content, key, inner)
	}
	return out, err
}

// expand copies a tree without its aliases and comments, and lets edit change
// each copy.
func expand(n *yaml.Node, edit func(original, copied *yaml.Node)) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	c := &yaml.Node{Kind: n.Kind, Style: n.Style, Tag: n.Tag, Value: n.Value, Line: n.Line}
	for _, child := range n.Content {
		c.Content = append(c.Content, expand(child, edit))
	}
	edit(n, c)
	return c
}
