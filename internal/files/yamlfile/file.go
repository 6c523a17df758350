// Package yamlfile reads YAML, and so JSON, with errors that name the line.
//
// A file keeps its first error, and readers return a default after it, so a
// caller can read a whole section and then check [Node.Err] once.
package yamlfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/veriloop/veriloop/internal/files/text"
)

const (
	maxBytes  = 4 << 20
	maxValues = 1 << 19 // with every alias expanded
)

// A line's number also says which source it is in: those of source i begin at
// i·linesPerSource. No file of maxBytes has more.
const linesPerSource = 2 * maxBytes

// A textSource is one of the texts that a file was merged from.
type textSource struct {
	path string
	tabs []int // the lines with a stray tab
}

type file struct {
	sources []textSource // the file itself, and then its bases
	base    *yaml.Node   // its base, merged into all of its own; or nil
	err     error
	named   map[*yaml.Node]string   // the values that are names of files
	needs   map[*yaml.Node][]string // the files that must lie beside those

	notes, warnings []string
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
	syntaxError = regexp.MustCompile(`^(?:yaml: )?(?:line (\d+): )?`)
	errTooMany  = fmt.Errorf("it holds or expands to more than %d values\nhint: keep large tables in CSV files", maxValues)
)

// Parse is Load for text that is already decoded.
func Parse(path, source string) (Node, error) {
	// The parser takes about 200 bytes a value, so count them first.
	if strings.Count(source, ",")+strings.Count(source, "\n") > maxValues {
		return Node{}, fmt.Errorf("%s: %w", path, errTooMany)
	}
	mended, err := withLists(withSpaces(source, tabWidth))
	if err != nil {
		return Node{}, text.InFile(path, err)
	}
	if json.Valid([]byte(mended)) {
		mended = withoutSurrogates(mended)
	}
	decoder := yaml.NewDecoder(strings.NewReader(mended))
	var doc, second yaml.Node
	err = decoder.Decode(&doc)
	if errors.Is(err, io.EOF) {
		return Node{}, fmt.Errorf("%s: the file is empty", path)
	}
	if err == nil {
		if err = decoder.Decode(&second); err == nil && second.Content[0].Tag != "!!null" {
			return Node{}, fmt.Errorf("%s:%d: a second document starts here", path, second.Line)
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		line, _ := strconv.Atoi(syntaxError.FindStringSubmatch(err.Error())[1]) // 0 if it names none
		if tab := tabToBlame(source, line); tab > 0 {
			return Node{}, fmt.Errorf("%s:%d: %s", path, tab, tabHint)
		}
		return Node{}, fmt.Errorf("%s: not valid YAML: %s", text.Place(path, line), syntaxError.ReplaceAllString(err.Error(), ""))
	}
	if expandedSize(&doc, map[*yaml.Node]int{}) > maxValues {
		return Node{}, fmt.Errorf("%s: %w", path, errTooMany)
	}
	f := &file{sources: []textSource{{path, strayTabs(source)}}, named: map[*yaml.Node]string{}, needs: map[*yaml.Node][]string{}}
	return Node{file: f, line: 1}.child("", doc.Content[0]), nil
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
