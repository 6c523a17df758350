// Package yamlfile reads YAML, and so JSON, with errors that name the line.
//
// A file keeps its first error, and readers return a default after it, so a
// caller can read a whole section and then check [Node.Err] once.
package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/veriloop/veriloop/internal/files/text"
)

const (
	maxBytes  = 4 << 20
	maxValues = 1 << 19 // with every alias expanded
)

type file struct {
	path  string
	err   error
	named map[*yaml.Node]string // the values that are names of files
}

// Load reads a file, and returns its top level.
func Load(path string) (Node, error) {
	source, err := text.Read(path, maxBytes)
	if err != nil {
		return Node{}, err
	}
	return Parse(path, source)
}

var (
	indentation = regexp.MustCompile(`(?m)^[ \t\x{a0}]+`)
	syntaxError = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	errTooMany  = fmt.Errorf("it holds or expands to more than %d values\nhint: keep large tables in CSV files", maxValues)
)

// Parse is Load for text that is already decoded.
func Parse(path, source string) (Node, error) {
	// The parser takes about 200 bytes a value, so count them first.
	if strings.Count(source, ",")+strings.Count(source, "\n") > maxValues {
		return Node{}, fmt.Errorf("%s: %w", path, errTooMany)
	}
	// YAML forbids tabs in indentation, but editors put them there.
	source = indentation.ReplaceAllStringFunc(source, strings.NewReplacer("\t", "    ", "\u00a0", " ").Replace)
	source = strings.ReplaceAll(source, ":\u00a0", ": ") // as pasted from a web page
	decoder := yaml.NewDecoder(strings.NewReader(source))
	var doc, second yaml.Node
	err := decoder.Decode(&doc)
	if errors.Is(err, io.EOF) {
		return Node{}, fmt.Errorf("%s: the file is empty", path)
	}
	if err == nil {
		if err = decoder.Decode(&second); err == nil && second.Content[0].Tag != "!!null" {
			return Node{}, fmt.Errorf("%s:%d: a second document starts here", path, second.Line)
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		where := path
		if m := syntaxError.FindStringSubmatch(err.Error()); m != nil && m[1] != "" {
			where += ":" + m[1]
		}
		return Node{}, fmt.Errorf("%s: not valid YAML: %s", where, syntaxError.ReplaceAllString(err.Error(), ""))
	}
	if expandedSize(&doc, map[*yaml.Node]int{}) > maxValues {
		return Node{}, fmt.Errorf("%s: %w", path, errTooMany)
	}
	return Node{file: &file{path: path, named: map[*yaml.Node]string{}}, line: 1}.child("", doc.Content[0]), nil
}

// expandedSize counts values without expanding any. An anchor that contains
// itself counts as too many.
func expandedSize(n *yaml.Node, anchors map[*yaml.Node]int) int {
	if n.Kind == yaml.AliasNode {
		return anchors[n.Alias]
	}
	if n.Anchor != "" {
		anchors[n] = maxValues + 1
	}
	size := 1
	for _, c := range n.Content {
		size = min(size+expandedSize(c, anchors), maxValues+1)
	}
	if n.Anchor != "" {
		anchors[n] = size
	}
	return size
}
