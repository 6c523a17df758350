package device

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A publication is one message to send.
type publication struct {
	topic   string
	payload json.RawMessage
}

// compose returns a message for each point that has a Payload, and one for each other
// topic, which holds all of that topic's values.
func compose(points []Point, raw []float64) (all []publication, err error) {
	var messages tree
	names := map[string][]string{} // in the message of each topic
	for i, p := range points {
		value := p.format(raw[i])
		if p.Payload != "" {
			all = append(all, publication{p.Topic, []byte(strings.Replace(p.Payload, placeholder, value, 1))})
			continue
		}
		path, fits := append([]string{p.Topic}, p.path()...), true
		if p.hasWords() && len(path) > 1 {
			value = quote(value)
		}
		if p.Name != "" {
			if !slices.Contains(names[p.Topic], p.Name) {
				fits = messages.put([]string{p.Topic, "name", strconv.Itoa(len(names[p.Topic]))}, quote(p.Name))
				names[p.Topic] = append(names[p.Topic], p.Name)
			}
			path = append(path, strconv.Itoa(slices.Index(names[p.Topic], p.Name)))
		}
		if !fits || !messages.put(path, value) {
			return nil, fmt.Errorf("%v cannot share a message with the inputs before it\nhint: give each input on a topic a field of its own", p)
		}
	}
	for _, topic := range messages.names {
		payload, err := messages.branches[topic].json()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", topic, err)
		}
		all = append(all, publication{topic, json.RawMessage(payload)})
	}
	return all, nil
}

func quote(s string) string {
	quoted, _ := json.Marshal(s) // a string cannot fail
	return string(quoted)
}

// format writes a raw value without an exponent, which small devices may not read.
func (p Point) format(raw float64) string {
	if p.hasWords() {
		return p.Words[int(raw)]
	}
	switch p.rawType() {
	case Bool:
		return strconv.FormatBool(raw != 0)
	case Float32:
		return strconv.FormatFloat(raw, 'f', -1, 32)
	case Float64:
		return strconv.FormatFloat(significant(raw, 12), 'f', -1, 64)
	default:
		return strconv.FormatFloat(raw, 'f', -1, 64)
	}
}

// A tree is a JSON value under construction: a leaf, or named branches.
type tree struct {
	leaf     string
	names    []string // in the order of their coming
	branches map[string]*tree
}

// put reports false if the place is taken.
func (t *tree) put(path []string, leaf string) bool {
	if t.leaf != "" || (len(path) == 0 && t.names != nil) {
		return false
	}
	if len(path) == 0 {
		t.leaf = leaf
		return true
	}
	if t.branches == nil {
		t.branches = map[string]*tree{}
	}
	if t.branches[path[0]] == nil {
		t.names, t.branches[path[0]] = append(t.names, path[0]), new(tree)
	}
	return t.branches[path[0]].put(path[1:], leaf)
}

// json makes a list of branches whose names are numbers.
func (t *tree) json() (string, error) {
	if t.leaf != "" {
		return t.leaf, nil
	}
	isList := !slices.ContainsFunc(t.names, func(name string) bool { return !isIndex(name) })
	parts := make([]string, len(t.names))
	for i, name := range t.names {
		label := quote(name) + ":"
		if isList {
			name, label = strconv.Itoa(i), ""
		}
		if t.branches[name] == nil {
			return "", fmt.Errorf("a list is written whole, and no input gives its entry %d", i)
		}
		value, err := t.branches[name].json()
		if err != nil {
			return "", err
		}
		parts[i] = label + value
	}
	if isList {
		return "[" + strings.Join(parts, ",") + "]", nil
	}
	return "{" + strings.Join(parts, ",") + "}", nil
}
