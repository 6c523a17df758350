package yamlfile

import (
	"slices"

	"go.yaml.in/yaml/v3"
)

// pairs returns a mapping's keys with their values, as written and then as merged
// in by <<. It fails if a key is written twice.
func (n Node) pairs() (pairs [][]*yaml.Node) {
	own, merged := n.entries()
	seen := map[string]bool{}
	for i, pair := range slices.Collect(slices.Chunk(slices.Concat(own, merged), 2)) {
		name := pair[0].Value
		if !seen[name] {
			pairs = append(pairs, pair)
		} else if 2*i < len(own) {
			n.child(n.name, pair[0]).Failf("the key %.60q appears twice", name)
		}
		seen[name] = true
	}
	return pairs
}

// Names returns a mapping's keys in their order. It fails if one is written twice.
func (n Node) Names() (names []string) {
	for _, pair := range n.pairs() {
		names = append(names, n.child(n.name, pair[0]).Text(""))
	}
	return names
}

// Merge returns a copy of the mapping n with the keys of over, a mapping of the same
// file. Mappings are merged in turn, null removes a key, and any other value
// replaces n's. Each value keeps its line.
func (n Node) Merge(over Node) Node { return n.merge(over, Node.Merge) }

// merge leaves it to inner to join a mapping in over with n's value for that key.
func (n Node) merge(over Node, inner func(own, over Node) Node) Node {
	changes := over.pairs()
	if changes == nil {
		return n
	}
	var pairs [][]*yaml.Node
	if n.IsMapping() {
		pairs = n.pairs()
	} else {
		n.node, n.line = nil, over.line
	}
	for _, change := range changes {
		name := change[0].Value
		value := over.Get(name)
		if value.IsMapping() {
			value = inner(n.Get(name), value)
		}
		i := slices.IndexFunc(pairs, func(pair []*yaml.Node) bool { return pair[0].Value == name })
		switch {
		case i >= 0 && value.Present():
			pairs[i] = []*yaml.Node{change[0], value.node}
		case i >= 0:
			pairs = slices.Delete(pairs, i, i+1)
		case value.Present():
			pairs = append(pairs, []*yaml.Node{change[0], value.node})
		}
	}
	n.node = &yaml.Node{Kind: yaml.MappingNode, Line: n.line, Style: over.node.Style, Content: slices.Concat(pairs...)}
	return n
}
